"""The timeline page, as a user drives it."""

import json
import os
import re

import pytest
from playwright.sync_api import expect

TRAVERSE = ("plan.ple", "--script", "script.pst")


@pytest.fixture
def traverse(show):
    return show(*TRAVERSE)


def row(page, name):
    return page.get_by_role("treeitem").filter(has_text=re.compile(rf"^\W*{name}"))


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def stretch(page):
    settle(page)
    return [float(page.get_attribute("#axis", f"data-{end}")) for end in ("left", "right")]


def go_to_macro_step(page, step):
    page.get_by_label("Macro step", exact=True).fill(str(step))
    page.keyboard.press("Enter")
    page.focus("#rows")


def pixels(page, name, colour):
    """The x of each pixel of a row's lane that has one of the theme's colours."""
    settle(page)
    return page.evaluate(
        """([box, name]) => {
          const canvas = document.getElementById("lanes");
          const hex = getComputedStyle(document.body).getPropertyValue(name);
          const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
          const top = box.y - canvas.getBoundingClientRect().top;
          const { data } = canvas.getContext("2d").getImageData(0, top, canvas.width, box.height);
          const found = new Set();
          for (let at = 0; at < data.length; at += 4) {
            const isIt = wanted.every((part, place) => Math.abs(data[at + place] - part) < 4);
            if (isIt && data[at + 3] > 128) found.add((at / 4) % canvas.width);
          }
          return [...found].map((x) => x / canvas.width);
        }""",
        [row(page, name).first.bounding_box(), colour],
    )


def test_it_opens_at_the_cause_of_a_failure(traverse):
    expect(traverse.locator("#result")).to_have_text("✕ FAILURE")
    expect(traverse.locator("#chain li")).to_contain_text(
        ["NodeSucceeded(Survey)", "NoChildFailed(Survey)", "Lookup(battery) > 0.25"]
    )
    expect(traverse.locator("#macro")).to_have_value("22")
    expect(traverse.locator("#details")).to_contain_text("its Invariant condition was false")
    expect(traverse.locator("#source [aria-current=true]")).to_have_text("Drive: {")
    traverse.locator("#chain button").nth(1).click()
    expect(traverse.locator("#source [aria-current=true]")).to_have_text("Survey: {")


def test_the_cursor_shows_the_whole_state(traverse):
    go_to_macro_step(traverse, 12)
    for name, text in [
        ("battery", "0.52"),
        ("temperature", "-25"),
        ("site", "2"),
        ("grams", "4.2"),
        ("Drive", "✓ SUCCESS"),
        ("Drill", "○ WAITING"),
    ]:
        expect(row(traverse, name).locator(".now")).to_have_text(text)
    traverse.keyboard.press("Home")
    expect(row(traverse, "site").locator(".now")).to_have_text("1")
    expect(row(traverse, "Drive")).to_contain_text("INACTIVE")
    expect(traverse.locator("#events")).to_contain_text("battery = 0.9")


def test_lanes_and_plots_are_drawn_where_things_happened(traverse):
    traverse.get_by_role("button", name="Time").click()
    left, right = stretch(traverse)

    def times(name, colour):
        return [left + x * (right - left) for x in pixels(traverse, name, colour)]

    drilling = times("Drill", "--active")
    assert {round(time, -1) for time in drilling} == {*range(100, 181, 10), *range(370, 451, 10)}
    assert 550 < min(times("Drive", "--bad")) < 560
    assert len(times("battery", "--plot")) > 300


def test_commands_are_listed_with_their_handles(traverse):
    rows = traverse.locator("#commands tr")
    expect(rows).to_have_count(6)
    expect(rows.nth(1)).to_contain_text("returned 4.2 → COMMAND_SUCCESS")
    expect(rows.last).to_contain_text("COMMAND_ACCEPTED → abort drive_to → acknowledged")
    traverse.get_by_role("button", name="heat", exact=True).click()
    expect(traverse.locator("#details h3")).to_have_text("Heater")
    expect(traverse.locator("#macro")).to_have_value("11")


def test_the_keyboard_alone_is_enough(traverse):
    while traverse.evaluate("document.activeElement.id") != "rows":
        traverse.keyboard.press("Tab")
    for keys, selector, text in [
        (["ArrowLeft"], "#details h3", "Survey"),
        (["ArrowLeft", "ArrowDown"], "#details h3", "Heater"),
        (["Home", "n", "n"], "#events", "Heater → EXECUTING"),
        (["."], "#events", "Heater sent heat"),
        (["]", "]", "["], "#moment", "290 s"),
        (["?"], "dialog[open]", "Pan left or right"),
    ]:
        for key in keys:
            traverse.keyboard.press(key)
        expect(traverse.locator(selector)).to_contain_text(text)
    expect(row(traverse, "Survey")).to_have_attribute("aria-expanded", "false")
    expect(row(traverse, "Drive")).to_have_count(0)


def test_zoom_and_pan(traverse):
    whole = stretch(traverse)
    box = traverse.locator("#lanes").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + 40
    traverse.mouse.move(x, y)
    traverse.keyboard.down("Control")
    traverse.mouse.wheel(0, -100)
    traverse.keyboard.up("Control")
    expect(traverse.locator("#axis")).not_to_have_attribute("data-left", "0")
    left, right = stretch(traverse)
    assert (left + right) / 2 == pytest.approx(whole[1] / 2, rel=0.01)

    traverse.mouse.down()
    traverse.mouse.move(x + box["width"] / 10, y, steps=3)
    traverse.mouse.up()
    assert stretch(traverse)[0] == pytest.approx(left - (right - left) / 10, rel=0.02)
    traverse.keyboard.press("0")
    assert stretch(traverse) == whole


def test_search_finds_nodes_commands_and_values(traverse):
    for query, found in [("WEIGH", ["Weigh"]), ("drive_to(2", ["Drive"]), ("batt", ["battery"])]:
        traverse.keyboard.press("/")
        traverse.keyboard.type(query)
        expect(traverse.locator(".match")).to_contain_text(found)
        expect(traverse.locator("#found")).to_have_text("1 found")
        traverse.keyboard.press("Enter")
        expect(traverse.locator("#details h3")).to_have_text(found[0])
        expect(row(traverse, "Next")).to_have_count(0)
        traverse.keyboard.press("Escape")
    expect(row(traverse, "Next")).to_have_count(1)


def luminance(colour):
    parts = [int(colour[at : at + 2], 16) / 255 for at in (1, 3, 5)]
    linear = [it / 12.92 if it <= 0.04045 else ((it + 0.055) / 1.055) ** 2.4 for it in parts]
    return sum(weight * it for weight, it in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_each_theme_follows_the_system_and_can_be_read(page, show, scheme):
    page.emulate_media(color_scheme=scheme)
    show(*TRAVERSE)

    def light_of(name):
        script = "(name) => getComputedStyle(document.body).getPropertyValue(name)"
        return luminance(page.evaluate(script, f"--{name}")) + 0.05

    assert (light_of("panel") > 0.5) == (scheme == "light")
    for tone in ["text", "quiet", "active", "waiting", "good", "bad"]:
        for ground in ["panel", "raised", "chosen"]:
            darker, lighter = sorted([light_of(tone), light_of(ground)])
            assert lighter / darker >= 4.5, (tone, ground)
    page.keyboard.press("t")
    assert (light_of("panel") > 0.5) != (scheme == "light")


def test_a_plans_text_stays_text(show, tmp_path):
    markup = "</script><img src=x onerror=alert(1)><!--<script>"
    escaped = markup.replace("<", "&lt;")
    (tmp_path / "p.plx").write_text(
        f"""<PlexilPlan><Node NodeType="Command"><NodeId>{escaped}</NodeId>
        <PostCondition><BooleanValue>false</BooleanValue></PostCondition><NodeBody><Command>
        <Name><StringValue>{escaped}</StringValue></Name></Command></NodeBody></Node></PlexilPlan>"""
    )
    page = show("p.plx", "--mock")
    for place in ["#title", "#chain", "#labels", "#details", "#commands", "#events"]:
        expect(page.locator(place)).to_contain_text(markup)
    expect(page.locator("img")).to_have_count(0)


def test_a_cut_trace_shows_what_it_has_and_says_so(show):
    page = show(*TRAVERSE, edit=lambda trace: trace[: trace.index('"macro":13,')])
    expect(page.locator("#notes")).to_contain_text("cut short")
    expect(page.locator("#result")).to_contain_text("UNFINISHED")
    expect(page.locator("#details h3")).to_have_text("Drill")
    expect(page.locator("#commands tr")).to_have_count(4)

    page = show(*TRAVERSE, edit=lambda trace: trace[:200])
    expect(page.locator("#result")).to_contain_text("NO EVENTS")
    for key in "].n+d/":
        page.keyboard.press(key)


def test_a_trace_with_only_the_fixed_keys(show):
    def bare(trace):
        keys = [
            "event",
            "macro",
            "node",
            "micro",
            "from",
            "to",
            "outcome",
            "failure",
            "value",
            "name",
            "args",
        ]
        events = map(json.loads, trace.splitlines())
        events = [it for it in events if it["event"] in ("transition", "assign", "command")]
        return "\n".join(json.dumps({key: it[key] for key in keys if key in it}) for it in events)

    page = show(*TRAVERSE, edit=bare)
    expect(page.locator("#chain li")).to_contain_text(["Traverse:", "Survey:", "Drive:"])
    expect(row(page, "Drive")).to_contain_text("FAILING")
    expect(page.locator("#source")).to_contain_text("--plan")


def test_one_failure_in_a_long_run_is_not_lost(show, tmp_path):
    (tmp_path / "p.ple").write_text(
        """Root: { Integer n = 0; Integer a[2] = #(7 8); String s = "on";
        Count: { Repeat n < 30000; Post n != 15000; n = n + 1; } }"""
    )
    page = show("p.ple", "--mock")
    failure = pixels(page, "Count", "--bad")
    assert 0.47 < min(failure) < max(failure) < 0.51
    expect(page.locator(".now.value")).to_have_text(["0", "7", "8", '"on"'])


def test_a_watched_run_is_followed_to_its_end(page, plexec, tmp_path):
    os.mkfifo(tmp_path / "gate")
    (tmp_path / "robot.sh").write_text("""echo '{"type":"ready"}'; cat gate; cat >/dev/null""")
    (tmp_path / "p.ple").write_text(
        "Real Lookup level; Root: { Fill: { End Lookup(level) > 1; } Top: { End Lookup(level) > 2; } }"
    )
    run = plexec("run", "p.ple", "--adapter", "sh robot.sh", "--watch")
    page.goto(run.stderr.readline().split()[-1])
    expect(page.locator("#result")).to_have_text("● LIVE")
    expect(row(page, "Fill")).to_contain_text("EXECUTING")
    with open(tmp_path / "gate", "w", buffering=1) as gate:
        print(json.dumps({"type": "state", "name": "level", "value": 1.5}), file=gate)
        expect(row(page, "Top")).to_contain_text("EXECUTING")
        expect(row(page, "level")).to_contain_text("1.5")
        print(json.dumps({"type": "state", "name": "level", "value": 2.5}), file=gate)
    expect(page.locator("#result")).to_have_text("✓ SUCCESS")
    assert run.wait() == 0
