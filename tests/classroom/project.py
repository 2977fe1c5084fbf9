"""A project that is set, and made-up students' work on it."""

import base64
import io

from nbformat import v4
from PIL import Image

from coursework_lib.classroom.assign import assign
from coursework_lib.classroom.course.catalog import choose
from coursework_lib.classroom.files import read_notebook, write_notebook
from coursework_lib.classroom.grade import grade
from tests.classroom.homework import put
from tests.notebooks import ROOT, cell_of

NAME, OPEN = "project-1-survival", "survival-report"
code, text = v4.new_code_cell, v4.new_markdown_cell


def drawing(source, color):
    file = io.BytesIO()
    Image.new("RGB", (600, 300), color).save(file, "png")
    data = {"image/png": base64.b64encode(file.getvalue()).decode()}
    return code(source, outputs=[v4.new_output("display_data", data)])


def a_graded_project(top):
    """s1 is tidy; s2's analysis fails; s3 wrote above the prompt; s4 has no analysis."""
    folder = top / "final"
    put(top / "class.csv", b"id\ns1\ns2\ns3\ns4\n")
    assign(ROOT, folder, [NAME], top / "class.csv")
    first, second = (entry.exercise for entry in choose(ROOT, [NAME])[:2])
    for student in ("s1", "s2", "s3", "s4"):
        notebook = read_notebook(folder / "handout" / f"{student}.ipynb")
        for exercise in (first, second):
            cell_of(notebook, "answer", exercise.id).source = exercise.having("answer")[0].source
        answer = cell_of(notebook, "answer", OPEN)
        if student == "s1":
            answer.source = "My plan is to bootstrap."
            notebook.cells += [
                drawing("plt.plot(years)", "red"),
                text(f"### {first.title}, once more\nBetween the figures."),
                code("copied = 1", metadata=cell_of(notebook, "answer", first.id).metadata),
                drawing("plt.hist(years)", "blue"),
                text("For the patient. " + "Words. " * 8000 + "The last word."),
            ]
        elif student == "s2":
            cell_of(notebook, "answer", first.id).source = "def constant_fit(t, d, k): return 1, 2"
            answer.source = "It works for me."
            notebook.cells.append(code("print(defined_in_a_deleted_cell)"))
        elif student == "s3":
            notebook.cells[-2:-2] = [
                text("In the wrong place."),
                drawing("plt.plot(deaths)", "red"),
            ]
        write_notebook(top / "in" / f"{student}.ipynb", notebook)
    return folder, list(grade(folder, [top / "in"]))
