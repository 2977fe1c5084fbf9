// Every action goes through one queue, so that a fast typist's marks reach the right students.

const $ = (id) => document.getElementById(id);
let marker, exercise, student; // Whose answer to what is on the page.
let state = { students: [], comments: [], rubric: [] };
let was; // The mark and the comment, as they were last read or saved.
let queue = Promise.resolve();
let pending = 0;

const current = () => state.students.find(({ id }) => id === student);
const most = () => Number([...$("exercise").options].find((o) => o.value === exercise).dataset.points);
const inOrder = () => ($("reverse").checked ? [...state.students].reverse() : state.students);
const waits = (s) => s.answered && s.mark === null && s.automatic === null;
const typed = () => [$("mark").value.trim(), $("comment").value.trim()];
const signed = (points) => (points > 0 ? `+${points}` : `${points}`);
const lineOf = ({ line, comment, points }) => line ?? (points ? `${comment} (${signed(points)})` : comment);
const applied = (one) => $("comment").value.split("\n").includes(lineOf(one));

function unsaved() {
  const [mark, comment] = typed();
  const number = mark === "" ? null : Number(mark.replace(",", "."));
  return was !== undefined && (number !== was[0] || comment !== was[1]);
}

function act(action) {
  pending += 1;
  queue = queue
    .then(action)
    .catch((error) => notify(`Not saved. ${error.message}`, true))
    .finally(() => (pending -= 1));
}

function notify(text, error = false) {
  $("notice").textContent = text;
  $("notice").className = error ? "error" : "";
}

async function ask(part, query, body) {
  const headers = { "X-XSRFToken": document.body.dataset.xsrf };
  const options = body && { method: "POST", headers, body: JSON.stringify(body) };
  const reply = await fetch(`${part}?${new URLSearchParams(query)}`, options)
    .then((response) => response.json())
    .catch(() => ({ error: "JupyterLab does not answer. Run `coursework mark` again." }));
  if (reply.error) throw new Error(reply.error);
  return reply;
}

async function save(evenUnchanged = false) {
  if (!unsaved() && !(evenUnchanged && current().changed && !current().other)) return;
  const [mark, comment] = typed();
  try {
    state = await ask("save", {}, { marker, exercise, student, mark, comment, was });
  } catch (error) {
    // If another marker came first, show their mark, so that this one is free to move on.
    const fresh = await ask("state", { marker, exercise }).catch(() => state);
    if (fresh.students.find(({ id }) => id === student)?.other) {
      state = fresh;
      drawMark();
      if (comment) error.message += ` Your comment was: ${comment}`;
    }
    throw error;
  }
  was = [current().mark, current().comment];
  drawLists();
  const open = state.rubric.filter(({ levels }) => !levels.some(applied)).length;
  notify(open && was[0] === null ? `Saved. Rows of the rubric left: ${open}.` : "Saved.");
}

// `pick` finds a student once the marks have been read again, with those of other markers.
async function show(pick) {
  await save();
  const wanted = $("exercise").value;
  const fresh = await ask("state", { marker, exercise: wanted });
  const before = state;
  state = fresh;
  const id = (pick() ?? current() ?? inOrder()[0]).id;
  try {
    document.querySelector("main").innerHTML = (await ask("answer", { exercise: wanted, student: id })).html;
  } catch (error) {
    state = before;
    throw error;
  }
  [exercise, student] = [wanted, id];
  drawMark();
}

function drawMark() {
  const { mark, comment, automatic, other, changed } = current();
  was = [mark, comment];
  $("mark").value = mark ?? "";
  $("mark").placeholder = automatic ?? "";
  $("comment").value = comment;
  $("mark").readOnly = $("comment").readOnly = Boolean(other);
  if (document.activeElement === $("mark")) $("mark").select();
  $("out-of").textContent = `out of ${most()}`;
  notify(other && `Marked in ${other}.`);
  if (changed) notify("The answer has changed since it was marked. Enter confirms the mark.", true);
  drawLists();
}

function drawLists() {
  const options = inOrder().map((s) => {
    const who = $("hide").checked ? `Student ${state.students.indexOf(s) + 1}` : `${s.name} ${s.id}`;
    return new Option(`${who}: ${s.mark ?? s.automatic ?? (s.answered ? "unmarked" : "no work")}`, s.id);
  });
  $("student").replaceChildren(...options);
  $("student").value = student;
  $("count").textContent = `${state.students.filter(waits).length} to mark`;
  $("comments").replaceChildren(
    ...state.comments.map((one, i) => button(`${state.rubric.length + i + 1}. ${lineOf(one)}`, one, () => toggle(one))),
  );
  $("rubric")?.replaceChildren(
    ...state.rubric.map((criterion, i) => {
      const row = document.createElement("tr");
      row.appendChild(document.createElement("th")).textContent = `${i + 1}. ${criterion.name}`;
      for (const level of criterion.levels) {
        row.insertCell().append(button(`${level.points}: ${level.words}`, level, () => choose(criterion, level)));
      }
      return row;
    }),
  );
}

function button(text, one, action) {
  const made = document.createElement("button");
  made.textContent = text;
  made.setAttribute("aria-pressed", applied(one));
  made.onclick = () => act(action);
  return made;
}

function rewrite(dropped, added) {
  const others = $("comment").value.split("\n").filter((line) => line && !dropped.map(lineOf).includes(line));
  $("comment").value = [...others, ...added.map(lineOf)].join("\n");
}

// Comments that take points away count down from full marks. Any that gives points counts up from 0.
// With a rubric they count from its sum, and there is no sum until every row has been decided.
function addUp() {
  const levels = state.rubric.map((criterion) => criterion.levels.find(applied));
  if (!levels.every(Boolean)) return;
  const points = [...levels, ...state.comments.filter((c) => c.points && applied(c))].map((c) => c.points);
  const sum = points.reduce((a, b) => a + b, levels.length || points.some((p) => p > 0) ? 0 : most());
  $("mark").value = points.length ? +Math.min(Math.max(sum, 0), most()).toFixed(3) : "";
}

function toggle(one) {
  if (!one || current().other) return;
  rewrite([one], applied(one) ? [] : [one]);
  if (one.points) addUp();
  return save();
}

function choose(criterion, level) {
  if (current().other) return;
  rewrite(criterion.levels, [level]);
  addUp();
  return save();
}

// A row's key steps through its levels: full points, half, none, and full again.
function press(number) {
  const criterion = state.rubric[number - 1];
  if (!criterion) return toggle(state.comments[number - 1 - state.rubric.length]);
  const { levels } = criterion;
  return choose(criterion, levels[(levels.findIndex(applied) + 1) % levels.length]);
}

function give(points) {
  if (current().other) return;
  $("mark").value = points;
  return save(true);
}

const step = (by) => show(() => inOrder()[inOrder().indexOf(current()) + by]);

function nextUnmarked() {
  const place = inOrder().indexOf(current()) + 1;
  return [...inOrder().slice(place), ...inOrder().slice(0, place)].find(waits);
}

const KEYS = {
  ArrowLeft: () => step(-1),
  ArrowRight: () => step(1),
  n: () => show(nextUnmarked),
  Enter: () => save(true).then(() => show(nextUnmarked)),
  f: () => give(most()),
  0: () => give(0),
  h: () => $("hide").click(),
};
const BOXES = { m: "mark", c: "comment", r: "new-comment", q: "exercise" };

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (!student || event.altKey || event.metaKey || (event.ctrlKey && key !== "Enter")) return;
  if (key === "Escape" || (key === "Enter" && target.matches("select"))) return target.blur();
  const done = key === "Enter" && (target === $("mark") || event.ctrlKey);
  const typing = target.matches("input:not([type=checkbox]), textarea");
  if (!done && (typing || (key === "Enter" && target !== document.body))) return;
  if (BOXES[key]) {
    $(BOXES[key]).focus();
    $(BOXES[key]).select?.();
  } else if (KEYS[key]) {
    if (done) target.blur();
    act(KEYS[key]);
  } else if (/^[1-9]$/.test(key)) {
    act(() => press(key));
  } else return;
  event.preventDefault();
});

let timer;
for (const box of [$("mark"), $("comment")]) {
  box.oninput = () => {
    clearTimeout(timer);
    notify("");
    timer = setTimeout(() => act(save), 400);
  };
}
window.addEventListener("beforeunload", (event) => (pending || unsaved()) && event.preventDefault());

$("previous").onclick = () => act(KEYS.ArrowLeft);
$("next").onclick = () => act(KEYS.ArrowRight);
$("unmarked").onclick = () => act(KEYS.n);
$("exercise").onchange = () => act(() => show(() => inOrder().find(waits)));
$("student").onchange = ({ target: { value } }) =>
  act(() => show(() => state.students.find(({ id }) => id === value)));
$("reverse").onchange = () => act(() => show(() => inOrder().find(waits)));
$("hide").checked = localStorage.getItem("coursework-hide") === "true";
$("hide").onchange = () => {
  localStorage.setItem("coursework-hide", $("hide").checked);
  drawLists();
};
$("reusable").onsubmit = (event) => {
  event.preventDefault();
  const [comment, points] = [$("new-comment").value, $("new-points").value];
  document.activeElement.blur();
  act(async () => {
    state = await ask("comment", {}, { marker, exercise, comment, points });
    $("reusable").reset();
    drawLists();
  });
};

function welcome(shown) {
  $("welcome").hidden = !shown;
  for (const part of document.querySelectorAll("header, main, footer")) part.hidden = shown;
  if (shown) $("marker").focus();
}

$("marker").value = localStorage.getItem("coursework-marker") ?? "";
$("change").onclick = () => act(() => save().then(() => welcome(true)));
$("welcome").onsubmit = (event) => {
  event.preventDefault();
  marker = $("change").textContent = $("marker").value.trim();
  localStorage.setItem("coursework-marker", marker);
  $("marker").blur();
  welcome(false);
  act(() => show(() => inOrder().find(waits)));
};
welcome(true);
