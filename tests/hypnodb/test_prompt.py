import duckdb
import pytest
from prompt_toolkit.application import create_app_session
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput

from hypnodb.cli import _prompt
from hypnodb.cli._prompt import NameCompleter

CTRL_C, CTRL_D = "\x03", "\x04"


@pytest.fixture(scope="module")
def connection():
    with duckdb.connect() as connection:
        connection.execute(
            """
            create table night_summary as select 'a' as night_id, 400 as tst_min, 12 as sol_min;
            create table subjects as select 'p' as subject_id, 'F' as sex, 1 as "order", 2 as tst_guess;
            create table data_dictionary as select 'night_summary' as table_name, 'tst_min' as column_name,
                1 as position, 'DOUBLE' as data_type, 'min' as unit, 'Total sleep time.' as description,
                'One row per night.' as table_description;
            """
        )
        yield connection


@pytest.fixture
def typed(connection, capsys, tmp_path, monkeypatch):
    """Types keys at the prompt, then leaves it; gives what it printed."""
    monkeypatch.setattr(_prompt, "user_state_path", lambda _: tmp_path)

    def type_keys(keys):
        with create_pipe_input() as keyboard, create_app_session(keyboard, DummyOutput()):
            keyboard.send_text(keys + CTRL_D)
            _prompt.run_prompt(connection, "csv")
        return capsys.readouterr()

    return type_keys


def test_a_query_runs_at_its_semicolon_and_not_before(typed):
    assert (
        typed("select 'a;\rb' as text, -- note;\rtst_min\rfrom night_summary;\r").out == 'text,tst_min\n"a;\nb",400\n'
    )


def test_the_prompt_goes_on_after_a_mistake(typed):
    printed = typed(f"select tst from night_summary;\r.nothing\r.find\rhalf a query{CTRL_C}\rselect 1 as a;\r")
    assert printed.out == "a\n1\n"
    assert all(told in printed.err for told in ('"tst_min"', "no command .nothing", "Write: .find WORD"))
    assert "Traceback" not in printed.err


def test_history_outlasts_the_prompt(typed):
    typed("select 41 + 1\ras answer;\r")
    assert list(_prompt._history().load_history_strings()) == ["select 41 + 1\nas answer;"]


def test_commands(typed, tmp_path):
    printed = typed(f".tables\r.find SLEEP\r.format json\r.columns night_summary\r.save {tmp_path / 'a.csv'}\r")
    assert "night_summary,One row per night.\n" in printed.out
    assert "night_summary,tst_min,Total sleep time.\n" in printed.out
    assert '{"column_name":"tst_min","data_type":"DOUBLE","unit":"min"' in printed.out
    assert (tmp_path / "a.csv").read_text().endswith("tst_min,DOUBLE,min,Total sleep time.\n")


@pytest.mark.parametrize("word", [".quit", "exit", "quit;"])
def test_leaving(typed, word):
    assert typed(f"{word}\rselect 1;\r").out == ""


def test_our_functions_work_at_the_prompt(typed):
    assert typed("select weibull_fit([1, 2, 4, 8]).shape > 0 as fits;\r").out == "fits\ntrue\n"


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("from ni|", ["night_summary"]),
        ("select * from night_summary join |", ["data_dictionary", "night_summary", "subjects"]),
        ("select TST|", ["tst_min", "tst_guess"]),
        ("select tst| from subjects", ["tst_guess"]),
        ("select s.| from subjects as s, night_summary", ["subject_id", "sex", '"order"', "tst_guess"]),
        ("select weibull_f|", ["weibull_fit"]),
        ("from subjects where sex = 's|", []),
        (".col|", ["columns"]),
        (".columns su|", ["subjects"]),
    ],
)
def test_completion(connection, text, offered):
    document = Document(text.replace("|", ""), text.index("|"))
    completer = NameCompleter(connection, _prompt.NAMES)
    assert [
        found.text for found in completer.get_completions(document, CompleteEvent(completion_requested=True))
    ] == offered
