"""`coursework mark` from the keyboard, with two markers; and the returned pages on a phone."""

import pytest
from playwright.sync_api import expect

from coursework_lib.classroom.grade import grade
from tests.browser.lab import WINDOW, at, serve
from tests.classroom.homework import table
from tests.classroom.project import OPEN, a_graded_project
from tests.classroom.term import a_graded_class


@pytest.fixture(scope="module")
def homework(tmp_path_factory):
    return a_graded_class(tmp_path_factory.mktemp("marker"))


def begin(page, address, name):
    page.goto(address)
    desk = page.frame_locator("#coursework-marking")
    expect(desk.get_by_label("Your name")).to_be_focused()
    page.keyboard.type(f"{name}\n")
    expect(desk.locator("main")).to_contain_text("The model answer")
    return desk


def test_two_markers_work_side_by_side_from_the_keyboard(browser, offline_page, homework):
    keys = offline_page.keyboard
    with serve(homework, "mark") as address, browser.new_page(viewport=WINDOW) as other:
        assert other.request.get(
            at(address, "coursework/mark/state").partition("?")[0], max_redirects=0
        ).status in (302, 403)
        first, second = begin(offline_page, address, "ab"), begin(other, address, "cd")
        student = first.get_by_label("Student", exact=True)
        one = student.input_value()
        expect(first.locator("main math").last).to_be_visible()
        keys.type("hrName the cdf.")
        keys.press("Tab")
        keys.type("-0.5\n")
        expect(first.locator("#comments")).to_contain_text("1. Name the cdf. (-0.5)")
        expect(student).not_to_contain_text("Pupil")
        keys.type("1")
        expect(first.get_by_role("status")).to_have_text("Saved.")

        other.keyboard.type("f")  # The same answer, which it still shows as unmarked.
        expect(second.get_by_role("status")).to_contain_text("marks-ab.csv gives this answer 2.5")
        other.keyboard.type("n")
        expect(second.get_by_label("Student", exact=True)).not_to_have_value(one)
        expect(second.locator("#count")).to_have_text("2 to mark")
        two = second.get_by_label("Student", exact=True).input_value()
        other.keyboard.type("cSee $x^2$.")
        other.keyboard.press("Escape")
        other.keyboard.type("m1\n")
        expect(second.locator("#count")).to_have_text("1 to mark")
        keys.type("nf")
        expect(first.locator("#count")).to_have_text("0 to mark")

    list(grade(homework, []))
    marks = {row[0]: row[5] for row in table(homework / "grades.csv")[1:4]}
    assert marks == {"s1": "3", "s2": "3", "s3": "3", one: "2.5", two: "1"}
    assert "Name the cdf." in (homework / f"feedback/{one}.html").read_text(encoding="utf-8")


def test_a_project_is_marked_by_its_rubric_beside_the_students_figures(offline_page, tmp_path):
    folder, keys = a_graded_project(tmp_path)[0], offline_page.keyboard
    with serve(folder, "mark") as address:
        desk = begin(offline_page, address, "ab")
        desk.get_by_label("Student", exact=True).select_option("s1")
        expect(desk.locator("main")).to_contain_text("My plan")
        for part in desk.locator("nav img, #rubric button").all():
            expect(part).to_be_in_viewport(ratio=0.99)
        desk.locator("nav img").last.click()
        expect(desk.locator(".prose img").nth(1)).to_be_in_viewport()
        keys.type("1223")
        expect(desk.get_by_role("status")).to_contain_text("Rows of the rubric left: 1")
        expect(desk.locator("#mark")).to_have_value("")  # A part of the sum is no mark.
        desk.get_by_role("button", name="5: It runs").click()
        expect(desk.locator("#mark")).to_have_value("47.5")
        keys.type("rLabel the axes.")
        keys.press("Tab")
        keys.type("-2\n")
        expect(desk.locator("#comments")).to_contain_text("5. Label the axes.")
        keys.type("5n")
        expect(desk.locator("#rubric [aria-pressed=true]")).to_have_count(0)
        desk.get_by_label("Student", exact=True).select_option("s1")
        expect(desk.locator("#rubric [aria-pressed=true]")).to_have_count(4)

    list(grade(folder, []))
    header, s1, *_ = table(folder / "grades.csv")
    assert (s1[header.index(OPEN)], s1[header.index("total")]) == ("45.5", "61.5")
    assert "Uncertainty, 7.5 of 15" in (folder / "feedback/s1.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["summary", "feedback/s1", "feedback/s2"])
def test_a_page_fits_a_phone_and_runs_no_script(offline_page, homework, name):
    offline_page.set_viewport_size({"width": 360, "height": 740})
    offline_page.goto((homework / f"{name}.html").as_uri())
    assert offline_page.evaluate("document.documentElement.scrollWidth") <= 360
    assert offline_page.evaluate("[...document.images].every((image) => image.naturalWidth)")
    assert offline_page.title().startswith("hw: ")
