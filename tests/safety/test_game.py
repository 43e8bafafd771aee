"""The SIL game: its laws against closed forms, its play, its cards and its command."""

import json
import math
import re
from xml.etree import ElementTree

import mpmath
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import relkit as rk
from relkit.cli import main
from relkit.safety.game import Bernoulli, Game

#: The reliability of each architecture, as the coefficients of exp(−kλt).
SURVIVAL = {"1oo1": {1: 1}, "2oo2": {2: 1}, "1oo2": {1: 2, 2: -1}, "2oo3": {2: 3, 3: -2}}
each_architecture = pytest.mark.parametrize("architecture", SURVIVAL)


def failed(architecture, x):
    with mpmath.workdps(80):
        terms = SURVIVAL[architecture].items()
        return float(1 - sum(c * mpmath.exp(-k * mpmath.mpf(x)) for k, c in terms))


def test_bernoulli_trials():
    assert [1 / Bernoulli(10**-k).odds for k in range(1, 6)] == pytest.approx(
        [9, 99, 999, 9999, 99999]
    )
    die = Bernoulli(1 / 6, 180)
    assert (die.mean, die.deviation, die.odds) == pytest.approx((30, 5, 1 / 5))
    assert Bernoulli(1).odds == math.inf


@each_architecture
@pytest.mark.parametrize("x", [1e-12, 1e-6, 0.01, 0.69, 0.7, 5])
def test_closed_forms(architecture, x):
    game, terms = Game(architecture, t1=1000, lambda_d=x / 1000), SURVIVAL[architecture].items()
    with mpmath.workdps(80):
        y = mpmath.mpf(x)
        pfd = 1 - sum(c * (1 - mpmath.exp(-k * y)) / (k * y) for k, c in terms)
        moment = sum(c * (1 - (1 + k * y) * mpmath.exp(-k * y)) / (k * y) for k, c in terms)
    p_max, full = failed(architecture, x), sum(c / (k * x) for k, c in terms)
    found = [game.p_max, game.pfd_avg, game.mean_time() / 1000, game.mean_time("full") / 1000]
    assert found == pytest.approx(
        [p_max, float(pfd), float(moment) / p_max, full], rel=1e-12, abs=0
    )


@each_architecture
def test_densities(architecture):
    game = Game(architecture, t1=1)
    for deck, end in (("truncated", 1), ("full", 40 / game.lambda_d)):
        area = mpmath.fp.quad(lambda t, deck=deck: game.density(t, deck), [0, end / 10, end])
        mean = mpmath.fp.quad(lambda t, deck=deck: t * game.density(t, deck), [0, end / 10, end])
        assert (area, mean) == pytest.approx((1, game.mean_time(deck)))
    assert game.density(1.01) == 0 < game.density(1.01, "full")


@each_architecture
def test_the_default_rate_matches_the_die(architecture):
    game = Game(architecture)
    assert failed(architecture, game.lambda_d * 8760) == pytest.approx(1 / 6, rel=1e-12)
    assert "die alone" not in str(game.play())


@pytest.mark.parametrize(
    ("architecture", "time", "ratio"),
    [("1oo1", 1 / 2, 1), ("2oo2", 1 / 2, 1), ("1oo2", 2 / 3, 1.5), ("2oo3", 2 / 3, 1.5)],
)
def test_the_lessons(architecture, time, ratio):
    game = Game(architecture, lambda_d=1e-7, cards=300)
    cut, full = game.play(), game.play("full")
    assert cut.mean_time == pytest.approx(time * 8760, rel=0.002)
    assert cut.mean_probability / game.pfd_avg == pytest.approx(ratio, rel=0.002)
    assert (cut.t1, cut.pfd_avg) == pytest.approx((8760, game.pfd_avg), rel=0.01)
    assert full.mean_time == pytest.approx(game.mean_time("full"), rel=0.02)
    assert full.mean_probability == pytest.approx(0.5, rel=0.002)
    assert (full.t1, full.pfd_avg) == (None, None)
    assert "die alone" in str(cut)


@settings(max_examples=40)
@given(
    st.sampled_from(list(SURVIVAL)),
    st.sampled_from(["truncated", "full"]),
    st.floats(-12, 0.6),
    st.integers(1, 12),
    st.integers(0, 10**6),
)
def test_a_game_follows_the_rules(architecture, deck, exponent, size, seed):
    rate = 10**exponent / 500
    game = Game(architecture, t1=500, lambda_d=rate, cards=size, seed=seed)
    summary = game.play(deck)
    drawn = [turn.card for turn in summary.turns if turn.card]
    assert all((turn.die == 1) == (turn.card is not None) for turn in summary.turns)
    assert summary.turns[-1].card
    assert tuple(sorted(drawn, key=lambda card: card.time)) == game.cards(deck)
    for card in drawn:
        expected = failed(architecture, rate * card.time)
        assert card.probability == pytest.approx(expected, rel=1e-12, abs=0)
        assert deck == "full" or card.time <= 500
    assert summary.lambda_d == pytest.approx(rate, rel=1e-9, abs=0)
    assert (
        game.play(deck, periods=summary.periods // 2).turns == summary.turns[: summary.periods // 2]
    )
    assert json.dumps(summary.to_dict(), allow_nan=False)
    assert "nan" not in str(summary)


def test_a_long_game_has_the_odds_of_the_die():
    summary = Game(cards=5).play(periods=36_000)
    assert {turn.die for turn in summary.turns} == {1, 2, 3, 4, 5, 6}
    assert abs(summary.failures - 6000) < 4.5 * math.sqrt(5000)
    assert summary.odds == summary.failures / (36_000 - summary.failures)


def test_the_seed_decides():
    assert Game(seed=3).play() == Game(seed=3).play() != Game(seed=4).play()


def test_a_game_with_no_card_drawn():
    summary = Game().play(periods=0)
    figures = summary.to_dict()
    assert [figures[name] for name in ("odds", "mean_time", "t1", "lambda_d")] == [None] * 4
    assert "after 0 test periods" in summary._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Game("1oo3"), "the game is for"),
        (lambda: Game(t1=-1), "negative"),
        (lambda: Game(lambda_d=1), "lambda_d × t1 lies in"),
        (lambda: Game(lambda_d=math.nan), "finite"),
        (lambda: Game(cards=0), "from 1 to 1,000"),
        (lambda: Game().play("short"), '"truncated" or "full"'),
        (lambda: Game().play(periods=-1), "whole number"),
        (lambda: Bernoulli(17), "write 0.17"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rk.ModelError, match=message):
        call()


def test_the_printed_cards_are_those_in_play(tmp_path):
    game, path = Game("2oo3", cards=18, seed=5), tmp_path / "cards.html"
    game.save_cards(path)
    text = path.read_text(encoding="utf-8")
    pages = [ElementTree.fromstring(each) for each in re.findall(r"(?s)<svg.*?</svg>", text)]
    assert [len(page) for page in pages] == [16, 16, 2, 2] * 2
    faces = [list(card.itertext()) for page in pages[::2] for card in page]
    for face, card in zip(faces, game.cards() + game.cards("full"), strict=True):
        assert float(face[2][:-2].replace(",", "")) == pytest.approx(card.time, rel=1e-3)
        assert float(face[4]) == pytest.approx(card.probability, rel=1e-3)
    assert [card.get("transform") for card in pages[3]] == ["translate(135 0)", "translate(90 0)"]
    assert "truncated" not in text
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["cards.pdf", "missing/cards.html", "folder.html"])
def test_cards_that_cannot_be_written(tmp_path, name):
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(rk.RelkitError, match=r"only as \.html|cannot write"):
        Game().save_cards(tmp_path / name)
    assert [each.name for each in tmp_path.iterdir()] == ["folder.html"]


def run(*arguments, typed=None):
    return CliRunner().invoke(main, ["game", *arguments], input=typed)


def test_a_pipe_plays_straight_through():
    summary, result = Game("1oo2", seed=7).play(), run("1oo2", "--seed", "7")
    assert result.exit_code == 0
    assert result.output.count("the die shows") == summary.periods
    assert result.output.endswith(f"{summary}\n")


def test_json():
    result = run("--deck", "full", "--periods", "50", "--json")
    assert json.loads(result.output) == Game().play("full", periods=50).to_dict()


@pytest.mark.parametrize(("typed", "periods"), [("\n\nwhat\n\nq\n", 3), ("\n", 1), ("\na\n", 20)])
def test_at_a_terminal(monkeypatch, typed, periods):
    monkeypatch.setattr("relkit.cli.game._at_terminal", lambda: True)
    output = run("--periods", "20", typed=typed).output
    assert output.count("the die shows") == periods
    assert f"after {periods} test period" in output


def test_the_command_writes_cards_and_reports_bad_input(tmp_path):
    assert run("-o", str(tmp_path / "cards.html")).exit_code == 0
    assert (tmp_path / "cards.html").exists()
    result = run("3oo2")
    assert result.exit_code == 2
    assert "M is greater than N" in result.stderr
