"""What the headings of a test record say: which code is a run-out, what is a count, a multiple or a range."""

import pytest
from pytest import approx

import impactfem
from impactfem.fatigue.test_data.reader import LIVES, records_of, sample_of


def saved(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return tmp_path / "t.csv"


def sample(tmp_path, heading, cells, choices=None):
    lines = [f"{life}\t{cell}" for life, cell in zip((100, 200, 300, 400), cells, strict=True)]
    return sample_of(records_of(saved(tmp_path, "\n".join([f"cycles\t{heading}", *lines])), LIVES, choices))


@pytest.mark.parametrize(
    "heading, cells",
    [
        *((text, "1110") for text in ("Failed", "Status", "Event", "Failure status", "Censor (0 = run-out)")),
        *((text, "1110") for text in ("Status (1=failed, 0=runout)", "Not censored", "Failed (1=yes, 0=no)")),
        *((text, "0001") for text in ("Run-out status", "Runout?", "Not failed", "Unbroken", "Suspension state")),
        *((text, "0001") for text in ("Status (1 = suspended)", "Result [failed=0]", "Censored", "No failure")),
        ("Censor", ["no", "no", "no", "yes"]),
        ("Failed (yes/no)", ["yes", "yes", "yes", "no"]),
        ("F or S", "FFFS"),
        ("Outcome", ["broken", "broken", "broken", "run-out"]),
    ],
)
def test_a_status_means_what_its_heading_says(tmp_path, heading, cells):
    assert list(sample(tmp_path, heading, cells).failed) == [True, True, True, False]


@pytest.mark.parametrize(
    "heading, cells",
    [
        *((text, "0001") for text in ("Censor", "Censoring status", "Failed / run-out", "Flag", "Status (1 = ok)")),
        ("DL", ["", "", "", "x"]),
    ],
)
def test_a_doubtful_status_is_refused_until_it_is_stated(tmp_path, heading, cells):
    with pytest.raises(impactfem.InputError, match=r'--column "failed=.*--column "censored='):
        sample(tmp_path, heading, cells)
    if cells == "0001":
        assert list(sample(tmp_path, heading, cells, {"censored": "2"}).failed) == [True, True, True, False]
    assert sample(tmp_path, heading, cells, {"failed": "none", "censored": "none"}).failed.all()


def test_a_status_in_words_settles_a_doubtful_code_beside_it(tmp_path):
    assert list(sample(tmp_path, "Status\tCensor", ["F\t0", "F\t0", "F\t0", "S\t1"]).failed) == [True] * 3 + [False]


@pytest.mark.parametrize("heading", ["Number in State", "No. of specimens", "Qty", "Freq", "Specimen count"])
def test_counts(tmp_path, heading):
    assert list(sample(tmp_path, heading, "3215").counts) == [3, 2, 1, 5]


@pytest.mark.parametrize(
    "heading", ["Frequency [Hz]", "Frequency (cpm)", "freq_hz", "Quantity [kg]", "Specimen number"]
)
def test_what_is_no_count_is_named_as_unused(tmp_path, heading):
    result = impactfem.fit_lives(saved(tmp_path, f"cycles,{heading}\n100,5\n200,5\n400,30"))
    assert result.failures == 3
    assert heading in result.warnings[0]


@pytest.mark.parametrize(
    "text, message",
    [
        ("stress [MPa],frequency,cycles\n300,5,10\n300,5,20\n200,30,90\n200,30,99", "frequency of the test"),
        ("stress [MPa],specimens,cycles\n300,1,10\n300,2,20\n200,3,90\n200,4,99", "number the rows"),
        ("stress [MPa],N,Cycles to failure\n300,1,10\n300,1,20\n200,3,90\n200,1,99", "both 'N' and 'Cycles"),
        ("stress [MPa],cycles,failed,suspended\n300,10,1,0\n300,20,1,1\n200,90,1,0\n200,99,1,0", "line 3.*disagree"),
    ],
)
def test_doubtful_curves_are_refused(tmp_path, text, message):
    with pytest.raises(impactfem.InputError, match=message):
        impactfem.fit_sn(saved(tmp_path, text))


def pasted(tmp_path, stress, life):
    material = impactfem.fit_sn(saved(tmp_path, f"{stress}\t{life}\n200\t500\n200\t2000\n300\t50\n300\t200")).material
    return material.get("endurance_limit"), material.get("knee_cycles")


@pytest.mark.parametrize(
    "life, scale",
    [
        *((text, 1e3) for text in ("Cycles (×10³)", "N·10⁻³", "Cycles [1e3]", "Cycles (1000s)", "Cycles ('000)")),
        *((text, 1e3) for text in ("Cycles (k)", "Cycles/1000", "kCycles", "Cycles, thousands", "Nf x10^3")),
        *((text, 1e6) for text in ("Cycles (10⁶)", "Life [Mcycles]", "Cycles x 1,000,000", "Cycles [Mio.]")),
        *((text, 1) for text in ("Cycles (N)", "Number of cycles, N", "Life [-]", "N_f", "Life (cycles)")),
        ("Reversals (×10³)", 500),
        *((text, None) for text in ("Cycles (×103)", "Life [blocks]", "Life [10³ h]")),
    ],
)
def test_multiples_of_cycles(tmp_path, life, scale):
    assert pasted(tmp_path, "stress [MPa]", life)[1] == (scale and approx(1000 * scale))


@pytest.mark.parametrize(
    "stress, limit",
    [
        *((text, "100 MPa") for text in ("Δσ [MPa]", "∆S (MPa)", "Delta stress [MPa]", "Stress p-p [MPa]")),
        *((text, "100 MPa") for text in ("StressRange [MPa]", "2σa [MPa]", "Stress peak-to-peak [MPa]")),
        *(
            (text, "200 MPa")
            for text in ("Δσ/2 [MPa]", "Half stress range [MPa]", "σa [MPa]", "Sa, MPa", "stress_amplitude_mpa")
        ),
        ("Stress (×10³ psi)", "200000 psi"),
        *((text, None) for text in ("σmax [MPa]", "Smax [MPa]", "Stress ×10³ [psi]")),
    ],
)
def test_ranges_and_amplitudes(tmp_path, stress, limit):
    assert pasted(tmp_path, stress, "cycles")[0] == limit


@pytest.mark.parametrize(
    "strain, factor", [("Delta strain", 2), ("Δε [%]", 200), ("Δε/2 (×10⁻³)", 1e3), ("εa [µm/m]", 1e6)]
)
def test_a_strain_life_fit_heeds_its_headings(tmp_path, strain, factor):
    points = [(1000 * n**-0.1, 0.4 * n**-0.5, n / 2) for n in (1e3, 1e4, 1e5, 1e6)]
    lines = [f"{factor * (stress / 200e3 + plastic)}\t{2 * stress}\t{life:.0f}" for stress, plastic, life in points]
    result = impactfem.fit_strain_life(saved(tmp_path, "\n".join([f"{strain}\tΔσ [MPa]\tNf", *lines])), 200e9)
    assert result.material["fatigue_ductility"] == approx(0.4, rel=1e-3)
