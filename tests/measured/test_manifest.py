import csv

import numpy as np
import pytest

from pycryo.errors import InputError
from pycryo.measured import draft_manifest, odd_transistors, read_cv, read_manifest

SWEEP = "Vg,Vd,Id\n0.5,0.1,1e-9\n1,0.1,1e-6\n1.5,0.1,5e-6\n"
HEADINGS = "path,device,w_um,l_um,temperature_k\n"
CV = (
    "BEGIN_HEADER\n ICCAP_INPUTS\n  vbc V B C CM 0.1 LIN 1 1 -1 3 -1\n ICCAP_OUTPUTS\n  cbc C B C CM B\n"
    "END_HEADER\nBEGIN_DB\n ICCAP_VAR vb -0.5\n #vbc cbc\n 1 8e-012\n 0 3e-012\n -1 2e-012\nEND_DB\n"
)


def test_files_of_one_transistor_form_one_data_set_whatever_the_units(write):
    for name in ("Run 1/a.csv", "b.csv", "c.csv"):
        write(name, SWEEP)
    manifest = (
        "File;Device;Width;L (nm);Temp (°C)\n"
        "run 1\\A.CSV;nfet;1,68;150;-196\n"
        "b.csv;NFET;1680nm;0,15u;77,15 K\n"
        "c.csv;nfet;1,68;150;27\n"
    )
    cold, warm = read_manifest(write("m.csv", manifest.encode("cp1252")))
    assert (cold.device, cold.polarity, cold.w, cold.l, cold.temperature) == (
        "nfet",
        1,
        1.68e-6,
        0.15e-6,
        77.15,
    )
    assert (len(cold.curves), len(warm.curves), warm.temperature) == (2, 1, 300.15)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b.csv,nmos,1,1,4", "there is no file 'b.csv'"),
        ("a.csv,nmos,1,1,-196", "Use kelvin"),
        ("a.csv,nmos,1e-6,1,4", "W = 1e-06 um is no transistor's size"),
        ("a.csv,dut7,1,1,4", "'dut7' an NMOS or a PMOS"),
        ("a.csv,nmos,1,,4", "'l_um' is blank"),
        ("./a.csv,nmos,2,1,300", "already listed on line 2"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(write, row, message):
    write("a.csv", SWEEP)
    with pytest.raises(InputError, match=f"m.csv line 3: .*{message}"):
        read_manifest(write("m.csv", f"{HEADINGS}a.csv,nmos,1,1,300\n{row}\n"))


def test_a_polarity_column_serves_a_device_whose_name_does_not_tell(load):
    assert load(SWEEP, device="dut7", polarity="P").polarity == -1


def test_an_mdm_cv_file_gives_rising_gate_voltage_and_its_fixed_biases(write):
    (curve,) = read_cv(write("cap(1_GDSB).mdm", CV))
    assert (curve.vg.tolist(), curve.capacitance.tolist()) == ([-1, 0, 1], [2e-12, 3e-12, 8e-12])
    assert (curve.kind, curve.biases) == ("cgg", {"vb": -0.5})


@pytest.mark.parametrize(("name", "content"), [("c.mdm", CV), ("c.csv", "Vg,C (pF)\n-1,2\n0,3\n1,8\n")])
def test_a_manifest_gives_capacitance_for_one_of_m_transistors(load, name, content):
    data = load(content, name, m=100, kind="cgc")
    assert data.capacitances[0].capacitance * 1e15 == pytest.approx([20, 30, 80])
    assert (data.capacitances[0].kind, data.curves) == ("cgc", ())


def test_a_capacitance_of_unknown_kind_is_not_guessed(load):
    with pytest.raises(InputError, match="line 2: say in a 'kind' column"):
        load(CV, "c.mdm")


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("77K/nmos_len_0p15_wid_1.6/idvg_Vd0p1.csv", ["nmos", "1.6", "0.15", "77", "1"]),
        (
            "x__pfet_01v8_lvt_w1p68u_l0p15u_m2(83_4_IDVG)_4p2K.csv",
            ["pfet_01v8_lvt", "1.68", "0.15", "4.2", "2"],
        ),
        ("NMOS W=10um L=180nm -40C.txt", ["nmos", "10", "0.18", "233.15", "1"]),
        ("nch_W2uL40n_100mK.csv", ["nch", "2", "0.04", "0.1", "1"]),
        ("pmos_15p6_by_0p15_m600.csv", ["pmos", "15.6", "0.15", "", "600"]),
        ("wafer3/run12.csv", ["", "", "", "", "1"]),
    ],
)
def test_a_draft_holds_what_the_names_tell_and_no_more(write, tmp_path, name, facts):
    write(f"data/{name}", SWEEP)
    _, row = csv.reader(draft_manifest(tmp_path / "data").read_text().splitlines())
    assert row[:6] == [name, *facts]


def test_a_draft_reads_back_from_elsewhere_and_names_what_it_left_out(write, tmp_path):
    write("data/Müller, A/nmos_w1_l2_4K.csv", SWEEP)
    write("data/notes, old.txt", "cooled overnight\nthen measured\n")
    draft = draft_manifest(tmp_path / "data", tmp_path / "out" / "draft.csv")
    (data,) = read_manifest(draft)
    assert (data.label, data.source) == ("nmos 1/2 um at 4 K", "Müller, A")
    assert "# left out: ../data/notes, old.txt" in draft.read_text(encoding="utf-8")


def test_a_draft_is_never_overwritten_and_its_blanks_are_named(write, tmp_path):
    write("data/=nmos_w1_l2.csv", SWEEP)
    draft = draft_manifest(tmp_path / "data")
    with pytest.raises(InputError, match="already exists"):
        draft_manifest(tmp_path / "data")
    assert "\n./=nmos" in draft.read_text()
    with pytest.raises(InputError, match="line 2: 'temperature_k' is blank"):
        read_manifest(draft)


SIZES = [(1, 0.15), (7, 0.15), (0.5, 1), (3, 1), (0.5, 8), (7, 8)]


@pytest.mark.parametrize(
    ("stated", "hint"), [((3, 1), None), ((1, 3), "W and L swapped"), ((30, 1), "size"), ((3, 30), "size")]
)
def test_only_a_transistor_listed_with_a_wrong_size_is_odd(write, as_csv, channel, stated, hint):
    vg, manifest = np.linspace(0, 1.8, 19), HEADINGS
    for w, length in SIZES:
        write(f"{w}_{length}.csv", as_csv(Vg=vg, Vd=1.8, Id=channel(vg, 1.8) * w / (length + 0.5)))
        listed = stated if (w, length) == (3, 1) else (w, length)
        manifest += f"{w}_{length}.csv,nmos,{listed[0]},{listed[1]},4\n"
    findings = odd_transistors(read_manifest(write("m.csv", manifest)))
    assert [(f.path.name, hint in f.message) for f in findings] == ([("3_1.csv", True)] if hint else [])
