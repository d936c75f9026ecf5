"""Writes a small file of each format into a folder, for the reader's fuzzer to start from."""

import gzip
import io
import sys
from pathlib import Path

import numpy as np


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


TABLE = 'Prices\r\n\r\nsize;"rooms";y\r\n1,5;2;yes\r\n2,25;3;no\r\n'
SEEDS = [
    TABLE.encode(),
    TABLE.encode("utf-16"),
    gzip.compress(TABLE.encode()),
    b"user,item,rating\nann,1,4.5\nbo,2,3\n",
    b'size,town,y\n"$1,250.50",Ely,12%\n$3,Ely,TRUE\n$4,Rye,2\n1257.5,Total,3.12\n',
    b"shop,y\na,$ (1.50)\nb,1 250\nA Total,1248.5\nc,$ -\nTotal,1248.5\n,\nSource: us, 2026\n",
    "shop,a,y\nWorld,7,7\n#été,1,1\n# b,2,1\nTotal knee,1,2\nMean,3,3\n".encode("cp1252"),
    b",2019,2020\n0,950,5%\n1,1.200,7\n",
    b'"size" "y"\n"1" 2 3\n"2" 4 5\n',
    (Path(__file__).parents[1] / "stored/model-1.json").read_bytes(),
    b"1 2 3\n4 5 6\n",
    b"+1 qid:3 1:0.5 4:2 # note\n-1 2:1\n-1\n",
    b"%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 5\n",
    b"%%MatrixMarket matrix array integer symmetric\n2 2\n1\n2\n3\n",
    npy(np.eye(2, dtype=">f4", order="F")),
    npy(np.arange(3, dtype="<i2")),
]

for number, seed in enumerate(SEEDS):
    (Path(sys.argv[1]) / f"seed-{number}").write_bytes(seed + b"\0")
