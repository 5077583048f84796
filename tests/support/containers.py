"""Makes archives, workbooks and sounds. As a program, it writes the fuzz targets' seeds into the folder it is given."""
import bz2
import io
import struct
import sys
import tarfile
import zipfile
from pathlib import Path

Files = dict[str, bytes]


def zip_of(files: Files, method: int = zipfile.ZIP_DEFLATED) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return out.getvalue()


def tar_of(files: Files, link: str = "") -> bytes:
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
        if link:
            member = tarfile.TarInfo("link")
            member.type, member.linkname = tarfile.SYMTYPE, link
            archive.addfile(member)
        size = out.tell()
    return out.getvalue()[:size + 2 * tarfile.BLOCKSIZE]


def wav_of(channels: int, bits: int, samples: bytes, encoding: int = 1) -> bytes:
    frame = channels * bits // 8
    body = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, encoding, channels, 8000, 8000 * frame, frame, bits)
    body += b"data" + struct.pack("<I", len(samples)) + samples
    return b"RIFF" + struct.pack("<I", len(body)) + body


def row(*cells: object) -> str:
    """A string is an inline string, unless it is a cell already. A pair is a number and its style."""
    def cell(value: object) -> str:
        if isinstance(value, str):
            return value if value.startswith("<") else f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        number, style = value if isinstance(value, tuple) else (value, 0)
        return f'<c s="{style}"><v>{number}</v></c>'
    return f"<row>{''.join(map(cell, cells))}</row>"


DAY, MINUTE, CLOCK, UNIT = 1, 2, 3, 4  # styles
STYLES = ('<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-409]d/m/yy\\ h:mm"/>'
          '<numFmt numFmtId="165" formatCode="[Red]0.0 &quot;days&quot;"/></numFmts>'
          '<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs>'
          + "".join(f'<xf numFmtId="{number}"/>' for number in (0, 14, 164, 20, 165)) + "</cellXfs></styleSheet>")
STRINGS = '<sst><si><t>day</t></si><si><r><t>lev</t></r><r><t>el</t></r><rPh><t>x</t></rPh></si></sst>'
SHEET = (row('<c t="s"><v>0</v></c>', '<c t="s"><v>1</v></c>', 'a "b"') + row((45362, DAY), (1.125, UNIT), 7) +
         row((45363, DAY), '<c r="C3"><f>1+7</f><v>8</v></c>') + row((45364, DAY), 3, '<c t="e"><v>#DIV/0!</v></c>'))


def workbook_of(sheets: dict[str, str], from_1904: bool = False, method: int = zipfile.ZIP_DEFLATED) -> bytes:
    """The sheets come before the parts that they refer to."""
    parts = {f"xl/worksheets/{i}.xml": f"<x:worksheet><x:sheetData>{rows}</x:sheetData></x:worksheet>"
             for i, rows in enumerate(sheets.values())}
    names = "".join(f'<sheet name="{name}" r:id="r{i}"/>' for i, name in enumerate(sheets))
    targets = "".join(f'<Relationship Id="r{i}" Target="{"/xl/" * (i % 2)}worksheets/{i}.xml"/>'
                      for i in range(len(sheets)))
    parts |= {"xl/workbook.xml": f'<workbook><workbookPr date1904="{from_1904:d}"/><sheets>{names}</sheets></workbook>',
              "xl/_rels/workbook.xml.rels": f"<Relationships>{targets}</Relationships>",
              "xl/styles.xml": STYLES, "xl/sharedStrings.xml": STRINGS}
    return zip_of({name: part.encode() for name, part in parts.items()}, method)


def write_seeds(folder: Path) -> None:
    files = {"a/b.csv": b"day,x\n2020-01-01,1\n2020-01-02,2\n", "c.bz2": bz2.compress(b"1 2\n"), "README": b"x"}
    book = workbook_of({"S": SHEET + row((1.5, MINUTE), (0.5, CLOCK))}, True, zipfile.ZIP_STORED)
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = b"\0".join(map(archive.read, archive.namelist()))
    seeds = {
        "packed": [zip_of(files), tar_of({"in.zip": zip_of(files, zipfile.ZIP_STORED)}, "in.zip"), files["c.bz2"]],
        "xlsx": [book],
        "workbook": [parts],
        "wav": [wav_of(2, 16, bytes(range(16))), wav_of(1, 32, struct.pack("<2f", 0.5, -1), 3)],
    }
    for target, contents in seeds.items():
        (folder / target).mkdir(parents=True, exist_ok=True)
        for i, content in enumerate(contents):
            (folder / target / f"made-{i}").write_bytes(content)


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]))
