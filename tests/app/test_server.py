"""The page's server: its numbers, its runs, its folder and whom it answers."""

import json
import random
import shutil
import socket
import stat
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

import psutil
import pytest

import stochsched as ss
from stochsched.app import tables
from stochsched.app.settings import in_our_words
from stochsched.app.store import Store
from stochsched.formats.tables.workbooks import workbook
from stochsched.formats.text.source import MAX_FILE_BYTES
from tests.app.serving import serving
from tests.cli.running import run
from tests.formats.model.site_files import site

EXAMPLES, STORED = files("stochsched") / "examples", Path(__file__).parents[1] / "stored"

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("analyses")) as own:
        yield own


def download(server, path):
    status, content = server.send("GET", f"/api/{path}")
    assert status == 200
    return content


def figures(answer):
    names = (
        "validation",
        "dates",
        "deadline",
        "cost",
        "risks",
        "responses",
        "milestones",
        "start_now",
    )
    return {name: answer.get(name) for name in names}


def test_its_numbers_are_those_of_the_command_line(server):
    path, _ = server.opened(example="footbridge")
    server.save(path, settings={"seed": "3", "validate": "2,000", "holidays": "2027-06-01"})
    record = server.until(forecast := server.start(path))
    Path("model.xlsx").write_bytes(download(server, f"{path}/model.xlsx"))
    flags = [
        "--model",
        "model.xlsx",
        "--seed",
        3,
        "--validate",
        2000,
        "--holidays",
        "2027-06-01",
        "--json",
    ]
    bridge = [EXAMPLES / f"footbridge-{number}.xer" for number in range(3)]
    solved = run("solve", bridge[2], *flags, "--out", "policy.json").json
    assert figures(json.loads(download(server, f"{forecast}/answer.json"))) == figures(solved)
    assert (
        record["figures"]["Cost, P80"] == f"${round(solved['cost']['quantiles']['0.8'], -2):,.0f}"
    )
    assert download(server, f"{forecast}/levelled.xer") == bridge[2].read_bytes()

    server.until(changes := server.start(path, "changes"))
    found = json.loads(download(server, f"{changes}/answer.json"))
    assert found["reasons"] == run("changes", *bridge, *flags).json["reasons"]

    done = {"task": "FB1060", "started": "2027-05-03", "finished": "2027-05-12"}
    server.save(path, tables={"Progress": [done]})
    Path("done.csv").write_text(f"{','.join(done)}\n{','.join(done.values())}")
    advice = server.until(advised := server.start(path, "next"))["advice"]
    said = run("next", bridge[2], "policy.json", *flags, "--progress", "done.csv").json
    assert figures(json.loads(download(server, f"{advised}/answer.json"))) == figures(said)
    assert "Build the ramps (FB1130)" in advice["start_now"]


def test_the_other_choices_of_a_run_and_of_the_updates(server):
    path, found = server.opened(example="footbridge")
    settings = {"time_limit": "0.2", "validate": "200", "aim": "deadline", "initial": "yes"}
    server.save(path, settings=settings | {"links": "recalculated"}, current=1)
    first = server.until(server.start(path))
    assert json.loads(download(server, f"{path}/runs/1/answer.json"))["objective_name"].startswith(
        "late"
    )
    revision = server.save(path, settings=settings | {"baseline": "yes", "aim": "p80"})["revision"]
    moved = server.ask("PUT", f"{path}/updates/2", {"to": 0}, revision=revision)
    assert moved["updates"][0]["name"] == found["document"]["updates"][2]["name"]
    assert moved["current"] == 2
    assert server.ask("PUT", f"{path}/updates/2", {}, revision=revision + 1)["current"] == 1
    second = server.until(started := server.start(path))
    assert (first["state"], second["state"], second["file"]) == ("done", "done", "footbridge-0.xer")
    assert "carried over" in second["notes"][0] and b"CS_MSOA" in download(
        server, f"{started}/levelled.xer"
    )


def hard_table():
    draw = random.Random(0)
    rows = [
        f"T{n},{draw.randint(1, 9)},{draw.randint(1, 5)},{draw.randint(1, 5)}" for n in range(60)
    ]
    return "\n".join(["id,duration,crew,crane", *rows, "capacity,,9,9"]).encode()


def is_searching(record):
    return (
        record["progress"]["phase"].startswith("Searching") and record["progress"]["done"] > 5e-4
        if "progress" in record
        else True
    )


def test_stop_keeps_the_best_policy(server):
    path, _ = server.opened(hard_table(), name="plan.csv")
    server.save(path, settings={"time_limit": "1000"})
    started = server.start(path)
    assert server.until(started, is_searching)["state"] == "running"
    revision = server.ask("GET", path)["revision"]
    assert (
        server.send("POST", f"/api/{path}/runs", {"kind": "forecast", "revision": revision})[0]
        == 400
    )
    server.ask("POST", f"{started}/stop")
    assert server.until(started)["state"] == "stopped"
    Path("plan.csv").write_bytes(hard_table())
    Path("policy.json").write_bytes(download(server, f"{started}/policy.json"))
    assert ss.evaluate(ss.read("plan.csv"), ss.load_policy("policy.json"), validate=1).feasible


def test_after_a_kill_the_analysis_and_the_best_policy_are_there(tmp_path):
    with serving(tmp_path) as first:
        path, _ = first.opened(hard_table(), name="plan.csv")
        first.save(path, name="Kept", settings={"time_limit": "1000"})
        first.until(started := first.start(path), is_searching)
        again = subprocess.run(first.process.args, capture_output=True, text=True, check=True)
        assert again.stdout.strip() == first.address
        assert (
            sys.platform == "win32" or stat.S_IMODE((tmp_path / ".address").stat().st_mode) == 0o600
        )
        children = psutil.Process(first.process.pid).children()
        first.process.kill()
    for _ in range(3000):
        if all(
            not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in children
        ):
            break
        time.sleep(0.1)
    with serving(tmp_path) as second:
        record = second.ask("GET", started)
        assert second.ask("GET", path)["name"] == "Kept" and second.token != first.token
        assert record["state"] == "stopped" and "policy.json" in record["files"]
        second.ask("POST", "quit")
        assert second.process.wait(60) == 0


def test_a_save_that_rests_on_an_old_revision_is_refused(server):
    path, found = server.opened(example="house")
    old = found["document"]["revision"]
    server.ask("PUT", path, {"name": "First tab"}, revision=old)
    assert server.send("PUT", f"/api/{path}", {"name": "Second tab"}, revision=old)[0] == 409
    assert server.send("POST", f"/api/{path}/runs", {"kind": "forecast", "revision": old})[0] == 409
    assert server.ask("GET", path)["name"] == "First tab"


def test_it_answers_only_its_own_page(server):
    assert server.address.startswith("http://127.0.0.1:") and server.send("GET", "/")[0] == 200
    listening = psutil.Process(server.process.pid).net_connections()
    assert {own.laddr.ip for own in listening} == {"127.0.0.1"}
    for path in ("/", "/api/home"):
        assert (
            server.send("GET", path, token="")[0] == server.send("GET", path, token="é")[0] == 403
        )
        for header in (
            {"Host": f"other.test:{server.port}"},
            {"Origin": "http://other.test"},
            {"Origin": "null"},
        ):
            assert server.send("GET", path, headers=header)[0] == 403


def test_no_address_and_no_name_leads_out_of_the_folder(server):
    path, found = server.opened(b"id,duration\nA,1", name="../../evil.csv")
    assert found["document"]["updates"][0]["name"] == "evil.csv"
    for outside in (
        "/static/../server.py",
        "/static/..%2Fserver.py",
        "/static/index.html",
        "/api/analyses/..",
        f"/api/{path}/runs/1/..%2F..%2Fanalysis.json",
        f"/api/{path}/runs/1/inputs.json",
    ):
        assert server.send("GET", outside)[0] == 404


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(server):
    with socket.create_connection(("127.0.0.1", server.port)) as line:
        head = f"POST /api/analyses?token={server.token} HTTP/1.1\r\nHost: 127.0.0.1:{server.port}"
        line.sendall(f"{head}\r\nContent-Length: {MAX_FILE_BYTES + 1}\r\n\r\n".encode())
        assert line.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize(
    "edit",
    [
        {"settings": {"algorithm": "own.py:search"}},
        {"settings": {"aim": "own.py:objective"}},
        {"settings": {"seed": 1}},
        {"tables": {"Risks": [{"file": "x"}]}},
        {"tables": {"Risks": "x"}},
        {"current": 7},
    ],
)
def test_only_what_the_page_offers_can_be_saved(server, edit):
    path, found = server.opened(example="house")
    assert server.send("PUT", f"/api/{path}", edit, revision=found["document"]["revision"])[0] in (
        400,
        404,
    )
    assert server.ask("GET", path) == found["document"]


def test_each_error_has_its_cell_its_field_or_its_file(server, tmp_path):
    path, _ = server.opened(site(tmp_path).read_bytes(), name="site.xer")
    risk = {"risk": "Rain", "probability": "30%", "tasks": "F10", "likely": "5d"}
    rows = [
        risk,
        {},
        risk | {"risk": "Wind", "tasks": "F10; Wals"},
        risk | {"risk": "Ice", "probability": "often"},
    ]
    progress = [{"task": "F10", "started": "soon"}]
    server.save(path, tables={"Risks": rows, "Progress": progress}, settings={"validate": "many"})

    def places(table):
        found = server.ask("GET", f"{path}/remarks/{table}")["problems"]
        assert all("--" not in one["message"] for one in found)
        return [(one.get("row"), one.get("column", one.get("field"))) for one in found]

    assert places("Risks") == [(2, "tasks"), (3, "probability")]
    assert (places("Progress"), places("Run"), places("Ranges")) == (
        [(0, "started")],
        [(None, "validate")],
        [],
    )
    failed = server.until(server.start(path))
    assert (failed["state"], failed["problem"]["table"], failed["problem"]["row"]) == (
        "failed",
        "Risks",
        2,
    )
    assert server.opened(b"id,duration\nA,x", name="bad.csv")[1]["problem"]["message"].startswith(
        "bad.csv, row 2"
    )
    two = site(
        tmp_path,
        ("1|SITE|", "1|SITE|2027-03-01 08:00\n%R|2|YARD|"),
        ("%R|5|1|3|F30", "%R|5|2|3|F30"),
    )
    assert server.opened(two.read_bytes(), name="two.xer")[1]["problem"]["choices"] == [
        ["SITE", "6 activities"],
        ["YARD", "1 activity"],
    ]


def test_flags_become_the_pages_own_words():
    assert in_our_words("None. Give --column a=A. Also give --column b=B.").count("Say") == 1
    assert in_our_words("Some limit nothing. Give --capacity NAME=N.") == (
        "Some limit nothing. Set the limits in the step Resources."
    )
    assert (
        in_our_words('It is unclear. Give --sheet one of "--a".')
        == 'It is unclear. Give “Sheet” one of "--a".'
    )


def test_the_workbook_goes_out_and_comes_back_and_an_update_keeps_what_was_entered(server):
    path, found = server.opened(example="footbridge")
    before, book = found["document"]["tables"], download(server, f"{path}/model.xlsx")
    revision = server.save(path, tables={"Risks": [], "Ranges": []})["revision"]
    server.ask("PUT", f"{path}/model.xlsx", book, revision=revision, name="model.xlsx")
    assert server.ask("POST", f"{path}/read")["document"]["tables"] == before
    server.save(path, current=0)
    older = server.ask("POST", f"{path}/read")["document"]["tables"]
    filled = [[row["tasks"] for row in own["Ranges"] if "likely" in row] for own in (before, older)]
    assert filled[0] == filled[1] == ["all", "Foundations", "FB1080"]
    assert "FB1010" in [row["tasks"] for row in older["Ranges"]]


def test_no_row_moves_when_a_file_is_read_again():
    fresh = {"Ranges": [{"tasks": name, "count": "1"} for name in ("all", "new", "A", "B")]}
    own = [{"tasks": name, "count": "2"} for name in ("all", "gone", "B", "A")]
    own += [{"tasks": "Fit*", "likely": "1d"}, {"tasks": "begun"}]
    rows = tables.refreshed({"Ranges": own}, fresh)["Ranges"]
    assert [row["tasks"] for row in rows] == ["all", "new", "B", "A", "Fit*", "begun"]
    assert rows[0]["count"] == "1"


def test_progress_stays_with_its_update_and_a_missing_sheet_changes_nothing(server):
    path, found = server.opened(example="footbridge")
    progress = [{"task": "FB1060", "started": "2027-05-03"}]
    server.save(path, tables={"Progress": progress}, settings={"now": "2027-05-04"}, current=1)
    older = server.ask("GET", path)
    assert "Progress" not in older["tables"] and older["settings"] == {}
    revision = server.save(path, current=2)["revision"]
    book = workbook({"Ranges": [["tasks", "likely"], ["all", "110%"]]})
    own = server.ask("PUT", f"{path}/model.xlsx", book, revision=revision, name="part.xlsx")[
        "tables"
    ]
    assert own["Progress"] == progress and own["Risks"] == found["document"]["tables"]["Risks"]
    assert server.ask("GET", f"{path}/remarks/Progress") == {"problems": [], "warnings": []}


def test_each_update_is_read_in_its_own_way(server, tmp_path):
    path, _ = server.opened(site(tmp_path).read_bytes(), name="old.xer")
    revision = server.save(path, settings={"project": "SITE", "durations": "fixed"})["revision"]
    new = site(tmp_path, ("1|SITE|2027", "1|SITE-2|2027"), ("NotStart|80|80", "NotStart|88|88"))
    server.ask("POST", f"{path}/updates", new.read_bytes(), revision=revision, name="new.xer")
    assert server.ask("POST", f"{path}/read")["problem"]["choices"] == [["SITE-2", "7 activities"]]
    settings = {"project": "SITE-2", "durations": "fixed", "validate": "64", "time_limit": "0.1"}
    server.save(path, settings=settings)
    for place, name in enumerate(("SITE", "SITE-2")):
        server.save(path, current=place)
        assert server.ask("GET", path)["settings"] == settings | {"project": name}
    compared = server.start(path, "changes")
    assert server.until(compared)["state"] == "done"
    answer = json.loads(download(server, f"{compared}/answer.json"))
    assert answer["reasons"]["durations"]["p50"] == answer["moved"]["p50"] > 0


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("A title\nWho,Spell\nAl,4", ["Who", "Spell"]),
        ("id;duration;x;x\nA;1;2;3", ["id", "duration", "C", "D"]),
        ("dig,4\npour,3", ["A", "B"]),
        ('{"format": 1}', []),
    ],
)
def test_the_columns_that_are_offered(server, text, names):
    path, _ = server.opened(text.encode(), name="plan.csv" if names else "plan.json")
    assert [name for name, _ in server.ask("GET", f"{path}/columns")["columns"]] == names


@pytest.mark.parametrize(
    ("kind", "table", "text"),
    [
        ("history", "Ranges", "duration,actual\n4,5\n2,2\n6,9"),
        ("ranges", "Ranges", "tasks,optimistic,pessimistic\nall,90%,130%"),
        ("risks", "Risks", "risk,probability,tasks,likely\nRain,10%,A,2d"),
        ("progress", "Progress", "id,started\nA,0"),
    ],
)
def test_an_attachment_is_read_from_its_copy_and_never_by_its_name(server, kind, table, text):
    path, _ = server.opened(b"id,duration\nA,1", name="plan.csv")
    for content, places in ((text, []), ("nothing,known\n1,2", [kind])):
        query = {"revision": server.ask("GET", path)["revision"], "name": "own.csv"}
        server.ask("PUT", f"{path}/attachments/{kind}", content.encode(), **query)
        problems = server.ask("GET", f"{path}/remarks/{table}")["problems"]
        assert [one.get("attachment") for one in problems] == places


def test_a_deadline_without_a_start_is_marked_before_any_run(server):
    path, _ = server.opened(b"id,duration\nA,1", name="plan.csv")
    server.save(path, tables={"Settings": [{"setting": "deadline", "value": "2027-06-16"}]})
    (found,) = server.ask("GET", f"{path}/remarks/Settings")["problems"]
    assert (found["table"], found["row"]) == ("Settings", 0) and "step Schedule" in found["message"]


def test_a_stored_folder_opens_whole_and_a_newer_one_is_refused(tmp_path):
    shutil.copytree(STORED / "analyses_v1", folder := tmp_path / "analyses")
    with serving(folder) as own:
        path = f"analyses/{own.ask('GET', 'home')['analyses'][0]['id']}"
        found, (record,) = own.ask("POST", f"{path}/read"), own.ask("GET", f"{path}/runs")["runs"]
        assert (
            found["document"]["tables"]["Risks"][0]["risk"] == "Rain"
            and found["reading"]["is_dated"]
        )
        assert own.until(own.start(path))["figures"] == record["figures"]
    (folder / "stochsched.json").write_text('{"format": 2}')
    with pytest.raises(ss.InputError, match="Upgrade"):
        Store(folder)
