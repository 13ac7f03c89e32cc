"""Mutate sound files at random. Each must give a result or a relfit error: never a traceback, a warning or a
hang.

Usage: python benchmarks/fuzz.py [RUNS] [SEED]
"""

import gzip
import io
import json
import random
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import pandas as pd
import shapefile

import relfit

PATIENCE = 30
INVENTORY = b"asset,material,installed,retired,length_m\nA,CI,1961,,1250.5\nB,DI,1979-01-01,2019-05-05,34\n"
BREAKS = b"date,asset,status\n2016-03-14,A,x\n25/01/2017,B,x\n2018-11-25T10:00+02:00,A,x\n2020-06-30,A,End\n"
TABLES = [
    b"asset,hours,status,count,entry\n007,1200.5,F,1,0\n8,2500,S,3,100\nNA,800,left,2,\n9,40,F,1,5\n",
    b"lower;upper;count\n0;1,5;2\n1,5;3;4\n3;;7\n",
    b"age\n0\n0\n3\n12\n",
    b"installed,failed,retired\n1990,2011-07-23,\n1985-11-02,,2015\n2001-01-25,2019-12-01,\n",
    b"age_years,failures,at_risk\n0,35,170\n1,5,135\n4,4,130\n",
    b"time\tfailures\texposure\n0\t3\t10\n5\t4\t9\n10\t9\t7\n",
    b"time,rate\n0,0.1\n1,0.3\n2,0.2\n",
    b"asset,time,event\nA,5,x\nA,9,End\nB,3,x\nB,7,x\n",
    b"Log\n\nasset,start,end\nC1,2026-01-05 08:00,2026-01-05 09:30\nC2,20.01.2026 22:00,\n",
    b"start,duration\n44280.5,1:30\n44290.25,90 min\n",
    b"asset,failures,uptime,repairs,downtime\nA,5,1094,5,12.5\nB,0,15,0,0\nC,9,600,8,3\n",
    b"asset,failure_rate,repair_rate\nA,0.002,0.5\nB,0.004,1.1\nC,0.003,0.7\n",
    BREAKS,
    b"asset;Start;;End;\n;Date;Time;Date;Time\nC1;25.01.2026;08.00;25.01.2026;09.30\nC2;26.01.2026;22.00;;00.00\n",
    b"Date,Start,End,Duration (h.mm)\n2026-01-05,0800,0930,1.30\n2026-01-20,2200,0100,3.00\n",
    b"Year,Month,Day,Start,Hours,Minutes\n2026,1,5,8h00,1,30\n2026,1,20,22h00,3,0\n",
    b"asset,time,state\nA,5,Down\nA,9,Up\nB,3,Down\nB,7,Up\nA,12,Down\n",
    b"Hundreds of Hours,Failure Mode\n5,Seal\n7,Wear\n9,Censored\n",
    b"List 1\n-----------\n|hours|status|\n|----------|\n|5    |F     |\nList 2\n|hours|status|\n|7 |S|\n",
    b"<table><tr><th>asset<th colspan=2>date<tr><td rowspan=2>A<td>2020-01-25<td><tr><td>2021-02-03</table>",
    b'{"features": [{"properties": {"BREAKDATE": "2020-01-25"}}, {"attributes": {"BREAKDATE": 2021}}]}',
]
PIECES = [
    *[
        "0",
        "-1",
        "1e308",
        "1e-320",
        "1e12",
        "inf",
        "nan",
        "9999-12-31",
        "0001-01-01",
        "31.02.2020",
        "24:00",
        "1,000",
        "Total",
        "End",
        "#",
        '"',
        "'",
        ",",
        ";",
        ":",
        "=",
        "[",
        "]",
        "{",
        "}",
        "true",
        "ż",
        "\x00",
        "\n",
        "\r",
        "\t",
    ],
    "",
    "9" * 400,
    "sep=;\n",
]


def mutated(content: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, size = rng.randrange(len(content) + 1), rng.choice([0, 1, 1, 3, 10])
        piece = rng.choice(
            [
                rng.choice(PIECES).encode(),
                rng.choice(PIECES).encode(),
                rng.randbytes(1),
                content[at : at + 30],
            ]
        )
        content = content[:at] + piece + content[at + size :]
    return content


def packed_samples() -> list[bytes]:
    frame, workbook = pd.read_csv(io.BytesIO(TABLES[0])), io.BytesIO()
    frame.to_excel(workbook, index=False)
    with shapefile.Writer(dbf=(table := io.BytesIO())) as layer:
        layer.field("BREAKDATE", "D")
        layer.field("COUNT", "N", 5)
        layer.record("20200125", 1)
        layer.record("20210203", 2)
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as files:
        files.writestr(zipfile.ZipInfo("breaks.dbf"), table.getvalue())
        files.writestr(zipfile.ZipInfo("breaks.cpg"), "UTF-8")
    return [
        table.getvalue(),
        archive.getvalue(),
        workbook.getvalue(),
        frame.to_parquet(),
        frame.to_json(orient="records").encode(),
        gzip.compress(TABLES[0], mtime=0),
    ]


def analysed(records: object) -> object:
    return (relfit.availability if records.kind in ("outages", "totals") else relfit.histogram)(records)


def hung(*_: object) -> None:
    raise TimeoutError(f"no answer in {PATIENCE} s")


def main(runs: int, seed: int, scratch: Path) -> int:
    rng, outcomes, faults = random.Random(seed), Counter(), {}
    systems = [relfit.datasets.path(name).read_bytes() for name in ("rope_lift", "fuel_pipeline")]
    systems.append(
        b'[components]\na = { model = "linear", a = [0.1, 0.2], b = 1 }\n'
        b'w = { model = "crossing", mean = 0, sd = 1, frequency = 2, capacity = 4 }\n'
        b"[blocks]\ns = { k = 2, of = { a = 2, w = 1 } }\n"
    )
    series = b"time,load\n" + b"".join(b"%d,%d\n" % (t, t * t % 7) for t in range(30))
    targets = {
        "text": (TABLES, lambda path: analysed(relfit.read(path))),
        "packed": (packed_samples(), lambda path: analysed(relfit.read(path))),
        "inventory": ([INVENTORY], lambda path: analysed(relfit.read(io.BytesIO(BREAKS), inventory=path))),
        "series": ([series], lambda path: relfit.load_risk(path, capacity=12)),
        "system": (systems, relfit.system),
    }
    signal.signal(signal.SIGALRM, hung)
    warnings.simplefilter("error", RuntimeWarning)
    for name in rng.choices(list(targets), [10, 2, 2, 1, 3], k=runs):
        samples, work = targets[name]
        scratch.write_bytes(content := mutated(rng.choice(samples), rng))
        signal.alarm(PATIENCE)
        try:
            json.dumps(work(scratch).to_dict(), allow_nan=False)
            outcomes[name, "result"] += 1
        except relfit.RelfitError:
            outcomes[name, "refused"] += 1
        except Exception as error:
            outcomes[name, "fault"] += 1
            where = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "relfit" in frame.filename
            ][-1]
            faults.setdefault(f"{Path(where.filename).name}:{where.lineno} {error!r:.120}", content[:400])
        signal.alarm(0)
    print("| Input | Result | Refused | Fault |\n|---|--:|--:|--:|")
    for name in targets:
        print(
            f"| {name} | "
            f"{' | '.join(f'{outcomes[name, what]:,}' for what in ('result', 'refused', 'fault'))} |"
        )
    for fault, content in faults.items():
        print(fault, content, sep="\n    ")
    return bool(faults)


if __name__ == "__main__":
    count, first_seed = (int(argument) for argument in [*sys.argv[1:], *("20000", "1")[len(sys.argv) - 1 :]])
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(count, first_seed, Path(folder) / "input"))
