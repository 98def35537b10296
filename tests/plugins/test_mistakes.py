import textwrap

import pytest
from helpers import assert_rate, counts

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

PAIR = {"type": "uncoded", "n": 2}


@pytest.fixture
def mechanism(tmp_path, run):
    def mechanism(body, words=50, **parameters):
        header = "import enum, flashsim, pydantic\nclass Mine(flashsim.Mechanism):\n"
        (tmp_path / "mine.py").write_text(header + textwrap.indent(textwrap.dedent(body), "    "))
        channel = {"mechanisms": [{"type": f"{tmp_path}/mine.py:Mine", **parameters}]}
        return run(PAIR, channel, {"retention": "1 year"}, words=words)[0]

    return mechanism


@pytest.mark.parametrize(
    ("body", "error", "message"),
    [
        (
            "def on_program(self, page): yield",
            flashsim.InputError,
            r"type: Mine\.on_program yields",
        ),
        ("async def on_reads(self, page, n): ...", flashsim.InputError, "on_reads is async"),
        ("def process(self, page): page.log('a')", flashsim.InputError, "process must yield"),
        ("def process(self, page): return page", flashsim.PluginError, "process must yield"),
        ("def on_program(s, page): return (1 for _ in 'a')", flashsim.PluginError, "m yields"),
        *(
            (
                f"def process(self, page):\n    while True: yield page.env.timeout({hours})",
                flashsim.PluginError,
                "limit on events",
            )
            for hours in (0, 1e-9)
        ),
        (
            "def on_program(self, page): page.env.timeout(0).callbacks.append("
            "lambda _: self.on_program(page))",
            flashsim.PluginError,
            "limit on events",
        ),
    ],
)
def test_a_hook_that_cannot_work_is_named(mechanism, body, error, message):
    with pytest.raises(error, match=message):
        mechanism(body)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("on_read", "'on_reads'"),
        ("onProgram", "'on_program'"),
        ("proces", "'process'"),
        ("on_neighbor", "'on_neighbour'"),
        ("on_erase", "the hooks are"),
    ],
)
def test_a_near_miss_of_a_hook_is_a_warning(mechanism, name, hint):
    with pytest.warns(flashsim.FlashsimWarning, match=f"Mine.{name} is never called.*{hint}"):
        mechanism(f"def {name}(self, page): pass")


def test_a_near_miss_in_a_code():
    class Mine(type(flashsim.make_code("uncoded", n=3))):
        def decode_batches(self, readings):
            raise AssertionError

    with pytest.warns(flashsim.FlashsimWarning, match="did you mean 'decode_batch'"):
        flashsim.make_code(Mine, n=3)


@pytest.mark.filterwarnings("error")
def test_helpers_and_long_schedules_are_no_mistakes(mechanism):
    row = mechanism("""
        def process(self, page):
            return self.on_read(page)

        def on_read(self, page):
            for _ in range(87_600):
                yield page.env.timeout(0.09)
            page.charge *= -1
    """)
    assert row["failures"] == 50


def test_parameters_are_validated_once_and_written_as_given(mechanism, tmp_path):
    body = """
        share: float = pydantic.Field(alias="lambda")
        scale: float = 1

        @pydantic.field_validator("share", "scale")
        @classmethod
        def percent(cls, value):
            return value / 100

        def on_program(self, page):
            page.charge[page.noise.uniform("a")[:, 0] < self.share * self.scale] *= -1
    """
    row = mechanism(body, 8000, **{"lambda": 5})
    assert_rate(row, 0.05)
    again = flashsim.run(tmp_path / "run0/config.yaml", tmp_path / "again", 1).rows
    assert counts(again) == counts([row])
