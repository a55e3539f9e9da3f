"""Each error of the readers of screens and wells, with every remedy that it offers."""

from math import log

from remedies.fault import VALUES, Fault, Folder, edit, setting, values_by, workbook

import drugscreen
from drugscreen.doses.normalise import normalise
from drugscreen.doses.response import response_of
from drugscreen.readers.response import read_screen_of_wells

LONG = "cell_line,drug,AUC\na,X,0.25\nb,X,0.5\na,Y,0.75\nb,Y,1.5\n"
WIDE = "cell_line,X,Y\na,0.25,0.75\nb,0.5,1.5\n"
IC50 = LONG.replace("AUC", "IC50")
REPEATED = "cell_line,drug,value\na,X,1\nb,X,1\na,X,0.5\nb,X,0\n"
UNHEADED = "who,what,score\n" + "".join(f"{a},{x},0.5\n" for a in "abcd" for x in "XYZ")


def first_rows(text, count):
    return "".join(text.splitlines(keepends=True)[: 1 + count])


def added(text, heading, *cells):
    """With a further column, whose cells repeat as far as they must."""
    header, *rows = text.splitlines()
    rows = [f"{row},{cells[k % len(cells)]}" for k, row in enumerate(rows)]
    return "\n".join([f"{header},{heading}", *rows, ""])


PAIR = "cell_line,drug,dose,viability\n" + "".join(
    f"{line},X,{dose},{1 / (1 + dose / ic50)}\n"
    for line, ic50 in (("parent", 1), ("clone", 10))
    for dose in (0.01, 0.1, 1, 10, 100, 1000)
)


def fold_shifts(path, settings):
    results = drugscreen.curves(path, path.with_suffix(".out"), figure_drugs=[], **settings)
    return results.shifts.fold_shift.round().tolist()


# fmt: off
SCREENS = [
    Fault("there is no column 'score'", LONG, [setting(response_column="AUC")],
          settings={"response_column": "score"}),
    Fault("known to hold the response", added(LONG.replace("AUC", "p1"), "p2", 3),
          [edit(added(LONG.replace("AUC", "response"), "p2", 3)), setting(response_column="p1")]),
    Fault("known to hold the cell lines", added(LONG.replace("cell_line", "who"), "by", "me"),
          [edit(added(LONG, "by", "me")), setting(cell_line_column="who")]),
    Fault("which is to give its group", added(LONG, "origin", "p", "q", "r", "q"),
          [edit(added(LONG, "origin", "p", "q"))], settings={"groups": "origin"}),
    Fault("is there twice", added(LONG, "AUC", 3), [edit(added(LONG, "other", 3))]),
    Fault("has no 'drug'", LONG + "c,,3\n",
          [edit(LONG + "c,X,3\n", [*VALUES, 3]), edit(LONG)]),
    Fault("header with no rows", "title,of it\ncell_line,drug,AUC\n", [edit(LONG)]),
    Fault("repeats an earlier row", added(REPEATED, "amount", 0.1, 0.1, 10, 10), [
        edit(REPEATED, [0.5, 0.75]),
        edit(added(first_rows(REPEATED, 2), "amount", 0.1), [1, 1]),
        setting([0.25, 0.5], dose_column="amount"),
        setting([0.5, 0.75], average_over=["amount"]),
        setting([0.5, 0.75], ignore_columns=["amount"]),
        setting([0, 0.5, 1, 1], separate_by=["amount"]),
    ]),
    Fault("another setting has given", LONG, [setting(ignore_columns=[], drug_column="drug")],
          settings={"drug_column": "drug", "ignore_columns": ["drug"]}),
    Fault("names the metric", added(LONG.replace("AUC", "value"), "metric", "p", "p", "q", "q"), [
        edit("cell_line,drug,value,metric\na,X,0.25,p\nb,X,0.5,p\n", VALUES[:2]),
        setting(VALUES[2:], response_column="q"),
    ]),
    Fault("names its unit", added(LONG.replace("AUC", "IC50 (uM)"), "unit", "nM"), [
        edit(added(IC50, "unit", "nM"), [log(value / 1000) for value in VALUES]),
        setting(list(map(log, VALUES)), ignore_columns=["unit"]),
    ]),
    Fault("cannot be converted to the other", added(IC50, "unit", "uM", "ug/mL"),
          [edit(added(IC50, "unit", "uM", "M"), list(map(log, [0.25, 0.75, 5e5, 1.5e6])))]),
    Fault("logarithm that cannot", added(LONG.replace("AUC", "log IC50"), "unit", "uM", "mM"), [
        edit(added(LONG.replace("AUC", "log IC50"), "unit", "uM")),
        edit(added(LONG.replace("AUC", "log10 IC50"), "unit", "uM", "mM"), [0.25, 0.75, 3.5, 4.5]),
    ]),
    Fault("needs positive values", "cell_line,drug,IC50\na,X,0\nb,X,1\n", [
        setting([0, 1], log_response=False),
        edit("cell_line,drug,IC50\na,X,1\nb,X,1\n", [0, 0]),
    ], settings={"log_response": True}),
    Fault("stand for a missing value", LONG + "c,X,-999\n", [edit(LONG + "c,X,NA\n")]),
    Fault("mix percent and fractions", LONG + "c,X,60\n", [
        edit(LONG + "c,X,0.6\n", sorted([*VALUES, 0.6])),
        setting([*VALUES, 60], log_response=False),
    ]),
    Fault("are not understood", added(LONG, "qc", "pass", "redo"), [
        edit(added(LONG, "qc", "pass", "fail"), [0.25, 0.75]),
        setting(ignore_columns=["qc"]),
    ]),
    Fault("every row failed", added(LONG, "qc", "fail"),
          [edit(LONG), setting(ignore_columns=["qc"])]),
    Fault("which of them is a failure", added(LONG, "qc", 1, 0), [
        edit(added(LONG, "passed", 1, 0), [0.25, 0.75]),
        edit(added(LONG, "failed", 1, 0), [0.5, 1.5]),
        setting(ignore_columns=["qc"]),
    ]),
    Fault("which of them is a failure", added(WIDE, "qc", 1, 0),
          [edit(added(WIDE, "passed", 1, 0), [0.25, 0.75]), setting(ignore_columns=["qc"])]),
    Fault("looks like a long table", UNHEADED, [
        edit(UNHEADED.replace("who,what,score", "cell_line,drug,response"), [0.5] * 12),
        setting([0.5] * 12, cell_line_column="who", drug_column="what", response_column="score"),
    ]),
    Fault("no header with a drug column", WIDE, [
        setting(response_column=None),
        edit(UNHEADED, [0.5] * 12, cell_line_column="who", drug_column="what",
             response_column="score"),
    ], settings={"response_column": "AUC"}),
    Fault("has no column 'Z'", WIDE, [setting(VALUES[:2], ignore_columns=["Y"])],
          settings={"ignore_columns": ["Z"]}),
    Fault("none is left that holds values", WIDE,
          [setting(VALUES[:2], ignore_columns=["Y"]), edit(added(WIDE, "Z", 3), [3, 3])],
          settings={"ignore_columns": ["X", "Y"]}),
    Fault("several columns of units", added(added(WIDE, "unit", "uM"), "value unit", "nM"),
          [edit("cell_line,X,Y\na,250 nM,0.75 uM\nb,0.5 uM,1500 nM\n")]),
    Fault("has tables on the sheets", workbook(one=LONG, two=LONG),
          [edit(workbook(one=LONG)), setting(response_sheet="one")]),
    Fault("has no sheet 'three'", workbook(one=LONG), [setting(response_sheet="one")],
          settings={"response_sheet": "three"}),
]

SIGNALS = "cell_line,drug,dose,signal\na,X,1,200\na,X,10,100\n"
WELLS = SIGNALS + "a,DMSO,,200\n"
AREA = [0.25]
VIABILITY = "cell_line,drug,dose,viability\na,X,1,1\na,X,10,0.5\n"
NOISY = SIGNALS + "".join(f"a,DMSO,,{v}\na,blank,,{v - 200}\n" for v in (170, 200, 230))
MAP, PLATE = ",1,2\nA,DMSO,X 1\nB,DMSO,X 10\n", ",1,2\nA,200,200\nB,200,100\n"
DARK = ",1,2\nA,100,100\nB,100,100\n"
COURSE = "Elapsed,A1,A2,B1,B2,C1,C2\n24,90,90,90,90,90,90\n48,200,200,200,100,90,90\n"
CHANGE = "cell_line,drug,dose,value\na,DMSO,,0\na,X,1,0\na,X,10,-1\n"
GROWTH = "cell_line,drug,dose,signal,day0\na,DMSO,,200,50\na,X,1,200,50\na,X,3,100,50\na,X,9,50,50"

EVEN = "drug,dose,viability\n" + "".join(f"X,{dose},0.75\n" for dose in (1, 2, 3, 4, 5))
DAYS = added(SIGNALS + "a,X,1,100\na,X,10,50\n", "experiment", 1, 1, 2, 2)
PLACED = "plate,well,drug,dose,signal\nP,A1,DMSO,,200\nP,A2,X,1,200\nP,A3,X,10,100\n"
SERIES = "".join(f"X,{2**k},{1 - k / 9}\n" for k in range(10))
VEHICLE = "drug,dose,viability\nDMSO,,0.99\nDMSO,,1.01\n"
COUNTS = "drug,dose,signal\nDMSO,,1.604\nX,1,1.604\nX,10,802\n"


def read_curves(path, options):
    return response_of(normalise(read_screen_of_wells(path, options), options), options)


PLATES = [
    Fault("known as doses and their readings", WELLS.replace("dose,signal", "amount,value"),
          [edit(WELLS, AREA), edit(VIABILITY, AREA),
           setting(AREA, dose_column="amount", signal_column="value")],
          values_by(read_curves)),
    Fault("known to hold the wells' signal", added(WELLS.replace("signal", "p1"), "p2", 3),
          [edit(added(WELLS, "p2", 3), AREA), setting(AREA, signal_column="p1")],
          settings={"dose_column": "dose"}),
    Fault("no well with a drug and a dose", "cell_line,drug,dose,signal\na,DMSO,,200\n",
          [edit(WELLS, AREA)]),
    Fault("no control that is known", WELLS + "a,water,,200\n", [
        edit(WELLS + "a,water,1,200\n", [0, 0.25]),
        edit(WELLS + "a,vehicle,,200\n", AREA),
        edit(WELLS + "a,unused,,200\n", AREA),
        edit(WELLS + "a,blank,,100\n", [0.5]),
        edit(WELLS + "a,positive,,100\n", [0.5]),
        setting(AREA, vehicle_controls=["water"]),
        edit(WELLS + "a,water,,100\n", [0.5], blank_controls=["water"]),
        edit(WELLS + "a,water,,100\n", [0.5], positive_controls=["water"]),
    ]),
    Fault("the dose is negative", WELLS.replace("X,1,", "X,-1,"), [
        edit(WELLS, AREA),
        edit(WELLS.replace("X,1,", "X,-1,").replace("dose", "log10_dose"), AREA),
    ]),
    Fault("is a raw signal", SIGNALS + "a,water,1,200\n", [
        edit(WELLS, AREA),
        edit(SIGNALS + "a,X,0,200\n", AREA),
        setting(AREA, vehicle_controls=["water"]),
    ]),
    Fault("no plate is left", NOISY, [
        edit(NOISY.replace("blank", "unused"), AREA),
        setting(AREA, min_z_prime=0),
        setting(AREA, min_z_prime=None),
    ]),
    Fault("read higher than any blanks", SIGNALS + "a,DMSO,,0\na,blank,,200\n",
          [edit(SIGNALS + "a,blank,,0\na,DMSO,,200\n", AREA)]),
    Fault("in percent for 'Y'", VIABILITY + "a,Y,1,100\na,Y,10,50\n",
          [edit(VIABILITY + "a,Y,1,1\na,Y,10,0.5\n", AREA * 2)]),
    Fault("not a viability", "cell_line,drug,dose,value\na,X,1,0\na,X,10,50\n", [
        edit("cell_line,drug,dose,value\na,X,1,0\na,X,10,50\na,X,0,100\n", [0.75]),
        edit("cell_line,drug,dose,inhibition\na,X,1,0\na,X,10,50\n", AREA),
    ]),
    Fault("as viability does", VIABILITY.replace("viability", "inhibition"),
          [edit(VIABILITY, AREA)]),
    Fault("Change its sign", "drug,dose,inhibition\nX,1,0\nX,10,-100\n",
          [edit("drug,dose,inhibition\nX,1,0\nX,10,100\n", [0.5])]),
    Fault("may hold no cells", WELLS + "a,edge,0,100\n", [
        edit(WELLS + "a,blank,0,100\n", [0.5]),
        edit(WELLS + "a,vehicle,0,100\n", [1 / 6]),
        setting([0.5], blank_controls=["edge"]),
        setting([1 / 6], vehicle_controls=["edge"]),
    ]),
    Fault("are evenly spaced", EVEN, [
        edit(EVEN.replace("dose", "log10 dose (nM)"), AREA),
        setting(AREA, linear_doses=True),
    ]),
    Fault("over 1 M", VIABILITY.replace("dose", "log10 dose (M)"),
          [edit(VIABILITY.replace("dose", "-log10 dose (M)").replace("X,1,", "X,11,"), AREA)]),
    Fault("rises with the dose", WELLS.replace("10,100", "10,400"),
          [edit("drug,dose,inhibition\nX,1,0\nX,10,50\n", AREA)]),
    Fault("times their controls", SIGNALS + "a,DMSO,,100\n", [edit(WELLS, AREA)]),
    Fault("two separate clusters", WELLS + "a,DMSO,,200\n" + "a,DMSO,,0\n" * 2,
          [edit(WELLS + "a,DMSO,,200\n" + "a,blank,,0\n" * 2, AREA)]),
    Fault("a control without the 'experiment'", DAYS + "a,DMSO,,200,\na,DMSO,,100,\n",
          [edit(DAYS + "a,DMSO,,200,1\na,DMSO,,100,2\n", AREA)]),
    Fault("has no 'experiment'", added(WELLS, "experiment", 1, "", 1),
          [edit(added(WELLS, "experiment", 1), AREA),
           setting(AREA, ignore_columns=["experiment"])]),
    Fault("plate and well of an earlier row", PLACED + "P,A1,DMSO,,100\nP,A2,X,1,100\nP,A3,X,10,50",
          [edit(PLACED + "Q,A1,DMSO,,100\nQ,A2,X,1,100\nQ,A3,X,10,50", AREA), edit(PLACED, AREA)]),
    Fault("as if rows were pasted twice", VEHICLE + SERIES * 2,
          [edit(VEHICLE + SERIES, [0.5]), setting([0.5], average_over=["all"])]),
    Fault("thousands are parted", COUNTS.replace(",", "\t"),
          [edit(COUNTS.replace(".", ""), AREA), setting(AREA, decimal="comma")]),
    Fault("beyond its range", WELLS + "a,X,10,OVRFLW\n", [edit(WELLS + "a,X,10,NA\n", AREA)]),
    Fault("curves have no such figure", WELLS,
          [setting(AREA, response_column="area"), edit(GROWTH, [0])],
          settings={"response_column": "gr_max"}),
    Fault("no sheet with a grid of numbers", workbook(map=MAP, a=""),
          [edit(workbook(map=MAP, a=PLATE), AREA)]),
    Fault("2 readings of each well", workbook(map=MAP, a=PLATE + DARK),
          [edit(workbook(map=MAP, a=PLATE, b=PLATE), AREA * 2),
           edit(workbook(map=MAP, all=f"Plate: a\n{PLATE}Plate: b\n{PLATE}"), AREA * 2),
           setting(AREA, reading="block1"),
           setting([0.5], reading="block1", reference_reading="block2")]),
    Fault("a second grid called 'map'", workbook(map=MAP + MAP, a=PLATE),
          [edit(workbook(map=MAP, a=PLATE), AREA)]),
    Fault("does not show which wells", workbook(map=MAP, a=PLATE.split("\n", 1)[1]),
          [edit(workbook(map=MAP, a=PLATE), AREA)]),
    Fault("last read at different hours", workbook(map=MAP, a=COURSE, b=COURSE + "72,1,1,1,1,1,1"),
          [edit(workbook(map=MAP, a=COURSE, b=COURSE), AREA * 2), setting(AREA * 2, reading="48")]),
    Fault("does not show what it is", CHANGE,
          [edit(VIABILITY, AREA), setting(AREA, signal_column="LFC")]),
    Fault("has no row for 'b'", workbook(map=MAP, a=PLATE, b=PLATE, plates="plate,cell_line\na,L"),
          [edit(workbook(map=MAP, a=PLATE, b=PLATE, plates="plate,cell_line\na,L\nb,L"), AREA)]),
    Fault("'b' has no map", workbook(a=PLATE, b=PLATE, **{"a map": MAP}),
          [edit(workbook(a=PLATE, b=PLATE, **{"a map": MAP, "b map": MAP}), AREA * 2)]),
    Fault("has no files", Folder(below=Folder(one=WELLS)), [edit(Folder(one=WELLS), AREA)]),
    Fault("not a table of wells", Folder(one=WELLS, two=WELLS.replace("signal", "RLU")),
          [edit(Folder(one=WELLS), AREA), edit(Folder(one=WELLS, two=WELLS), AREA)]),
    Fault("no curve is of 'parnet'", PAIR, [setting([10], compare_to="parent")],
          fold_shifts, {"compare_to": "parnet"}),
    Fault("could be any of 'parent', 'Parent'", PAIR.replace("clone", "Parent"),
          [setting([10], compare_to="parent"), edit(PAIR, [10])],
          fold_shifts, {"compare_to": "PARENT"}),
    Fault("no other curve has the same cell line", PAIR,
          [setting([10], compare_to="parent"), edit(PAIR.replace("clone,X", "parent,Y"), [10])],
          fold_shifts, {"compare_to": "X"}),
]
# fmt: on
