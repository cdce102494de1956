"""The benchmarks' workloads still run, and their tables judge and report honestly."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks import measure, page, sections, workloads


@pytest.mark.parametrize("family", sections.FAMILIES)
def test_each_family_gives_about_n_values(family):
    workload, *arguments = sections.FAMILIES[family]
    values = getattr(workloads, workload)(1000, *arguments).call().to_numpy()
    assert np.isfinite(values).all()
    assert values.size == pytest.approx(1000, rel=0.02)  # Whole months, or whole years of four.


def test_the_floor_binds_in_the_bounded_workload():
    assert (np.array(measure.answer("daily", 1000, sections.CHOW_LIN, True)) < 1e-9).any()


@pytest.mark.parametrize(
    ("theirs", "gap"), [([1.0, 4.0], 0), ([2.0, 4.0], 0.25), ([1.0], 1), ([1.0, np.nan], 1)]
)
def test_the_gap_to_a_peer(theirs, gap):
    assert sections.largest_gap([1.0, 4.0], theirs) == gap


def timed(seconds):
    return {"seconds": seconds, "process_mb": 100.0, "working_mb": 1.0, "gap": 1e-9}


def test_absent_and_disagreeing_peers_get_no_ratio():
    row = {"n": 144, "finecast": timed(1e-3), "tempdisagg": None, "tsdisagg": {"gap": 0.1}}
    table = page.peers([row])
    assert "| tempdisagg | absent |" in table
    assert "| tsdisagg | disagrees |" in table
    assert "×" not in table


@pytest.mark.parametrize(("seconds", "verdict"), [(0.011, "10×: met"), (0.009, "10×: **missed**")])
def test_the_terminal_gets_the_verdict_and_the_page_only_the_figures(seconds, verdict):
    row = {"n": 144, "finecast": timed(1e-3), "tempdisagg": timed(seconds), "tsdisagg": None}
    filled = page.fill("before <!-- peers -->stale<!-- /peers --> after", {"peers": [row]})
    assert verdict in page.peers([row])
    assert f"| {seconds * 1e3:.1f}× | 1e-09 | 100 MB |\n" in filled
    assert "Target" not in filled
    assert "stale" not in filled
    assert filled.startswith("before") and filled.endswith("after")


def test_a_peer_that_disagrees_has_no_time():
    def gives(*values):
        return lambda: measure.Measurement(1.0, values=list(values))

    row = sections._beside(gives(1.0, 4.0), same=gives(1.0, 4.0), other=gives(2.0, 4.0))
    assert row["same"]["seconds"] == 1.0
    assert row["other"] == {"gap": 0.25}


def test_the_headline_has_the_fastest_peer_and_the_small_job():
    results = {
        "peers": [{"n": 144, "finecast": timed(1e-3), "tempdisagg": timed(0.05)}],
        "jdemetra": [{"n": 144, "finecast": timed(1e-3), "peer": timed(5e-4)}],
        "small_job": [{"finecast": timed(0.6), "peer": timed(0.2)}],
        "scaling": [{"sizes": [{"n": 10**6, **timed(0.3)}]}],
    }
    text = page.headline(results).replace("\n", " ")
    for figure in ("50× at 144", "0.5× at 144", "take 300 ms", "600 ms, 3.0× as long"):
        assert figure in text


def test_the_manual_has_a_place_for_each_section_and_the_headline():
    root = Path(__file__).parent.parent
    for name in sections.SECTIONS:
        page.between_markers((root / "docs/speed.md").read_text("utf-8"), name, "")
    assert "NEW" in page.between_markers((root / "README.md").read_text("utf-8"), "speed", "NEW")


@pytest.mark.parametrize("peer", ["grp", "calendarization", "stock_benchmarking"])
def test_our_side_of_the_benchmarking_peers_runs(peer):
    assert np.isfinite(measure.answer("benchmarking_workloads.ours", peer, 120)).all()
