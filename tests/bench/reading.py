"""How the time to read tables grows with their rows and files. The stations are made up."""

import io
import zipfile

import numpy as np

from service_sections import seconds, start

PROSE = "Made up, in the layout of a station file\n" * 20 + "\n"
FORM = {"Content-Type": "multipart/form-data; boundary=edge"}
SELECTION = {
    "columns": {"date": ["year", "month", "day"]},
    "where": {"flag": ["a", "b"], "year": {"min": 1010}},
    "skip_missing": True,
    "multiply": {"loss": 0.1},
}


def station(rows):
    days = (np.datetime64("1000-01-01") + np.arange(rows)).tolist()
    lines = (f"{day.year},{day.month},{day.day},{'abc'[i % 3]},{i * 7919 % 1000}.5K\n" for i, day in enumerate(days))
    return PROSE + "year,month,day,flag,loss\n" + "".join(lines)


def as_zip(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        for i, text in enumerate(files):
            opened.writestr(f"{i}.txt", text)
    return archive.getvalue()


def as_form(files):
    parts = (
        f'--edge\r\nContent-Disposition: form-data; filename="{i}"\r\n\r\n{text}\r\n' for i, text in enumerate(files)
    )
    return "".join(parts) + "--edge--\r\n"


def growth(folder):
    with start(folder) as service:

        def upload(body, headers=None, **query):
            service.upload("t", "a\n1\n").ok()
            return seconds(lambda: service.upload("t", body, headers=headers, **query))

        def select(body):
            upload(body, site="a")
            return seconds(lambda: service.analyse("frequency", dataset="t", **SELECTION))

        def append(body):
            upload(body, site="a")
            return seconds(lambda: service.request("POST", "/v1/datasets/t/rows", body, site="b"))

        works = {
            "upload 50,000 rows below prose": (upload, lambda n: station(50_000 * n)),
            "upload 100 rows below 20,000 lines of prose": (upload, lambda n: PROSE * 1000 * n + station(100)),
            "append 50,000 rows to as many": (append, lambda n: station(50_000 * n)),
            "a zip of 300 files of 100 rows": (upload, lambda n: as_zip([station(100)] * 300 * n)),
            "a form of the same": (lambda body: upload(body, FORM), lambda n: as_form([station(100)] * 300 * n)),
            "filter, date and count 50,000 rows": (select, lambda n: station(50_000 * n)),
        }
        print("| work | time | ten times as much takes |\n|---|---|---|")
        for label, (work, make) in works.items():
            bodies = make(1), make(10)
            small, large = np.min([[work(body) for body in bodies] for _ in range(5)], axis=0)
            print(f"| {label} | {small:.3f} s | {large / small:.1f} times |", flush=True)
