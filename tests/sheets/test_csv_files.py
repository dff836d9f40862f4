"""A CSV file is written in pieces, and each way of writing a number gives the same text."""

import hashlib

import numpy as np

from xlcredit.sheets import csv_files


def test_pieces_join_up_and_the_hash_is_the_file_s(tmp_path, monkeypatch):
    numbers = np.array([0, 7, np.nan, 9_999_999_999, 1e10, 2, -3, 4, 0.5, 6, -0.0, 1])
    texts = [f"={n}" if n == 7 else f"L{n}" for n in range(len(numbers))]
    whole, pieces = tmp_path / "whole.csv", tmp_path / "pieces.csv"
    csv_files.write_csv(whole, ["id", "amount"], [texts, numbers])
    monkeypatch.setattr(csv_files, "_PIECE_ROWS", 2)
    digest = csv_files.write_csv(pieces, ["id", "amount"], [texts, numbers])
    assert pieces.read_bytes() == whole.read_bytes()
    assert digest == hashlib.sha256(whole.read_bytes()).hexdigest()
    lines = pieces.read_text("utf-8-sig").splitlines()
    assert [lines[2], lines[3], lines[8]] == ['"L1",7', '"L2",', '"\'=7",4']
