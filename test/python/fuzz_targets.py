"""A fuzz target for each parser: what it calls, what must hold, and the inputs it starts from."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import picture_writers as write
from PIL import Image
from picture_oracle import encode, scene


@dataclass(frozen=True)
class Target:
    name: str
    type: str
    parse: str  # an expression of that type, of the bytea "data"
    verify: str  # a condition on its value "v"
    seeds: list[bytes] | Callable[[], list[bytes]]
    longest: int = 4096
    short_runs: int = 3000


TEXTS = {
    "bitsignature": ["01001011", " x4d ", "0x4D4A", r"\x4d4a", "10", "9f" * 40,
                     "7408709580738501915"],
    "rgbavg": ["(124,168,25)", "1e2, .5, 25.", "#7CA819", "#fa0", "rgb(50% 168 0.25)", "nan −1"],
    "colorhist": ["[{0:1}]", "[{0:0.25, 63:3e9}, {1:1e-30,2:1}, {5:7}, {9:0,10:1}]",
                  f"[{','.join(['{3:1,4:2}'] * 16)}]", f"[{','.join(['{7:1}'] * 64)}]",
                  r"\x" + encode(scene(2, 2), "GIF").hex()],
    "string2d": ["(tree < house : dog = sun < plane, house : dog < tree < sun = plane)",
                 'a#1 < a#2 = "x,""y""", traffic light < a#2', "(é < é : 猫, )", "(,)"],
    "hbivec": ["[1,2,3]", "{-0,1e-45,3.4028235E+38}", "[1. 2.\n .3]", "[1 ... inf]", "\ufeff[1]",
               '{"1","2.5"}', "1,-2.5", "[np.float32(1), np.uint8(2)]", '{"0":1}', "array([1])"],
}
BINARIES = {
    "bitsignature": [struct.pack(">iB", 8, 0x4d), struct.pack(">iH", 13, 0xfff8)],
    "rgbavg": [struct.pack(">3f", 0, 127.5, 255)],
    "colorhist": [struct.pack(">BQII", 1, 5, 1, 1023999),
                  b"\2" + struct.pack(">QII", 9, 1, 255999) * 4],
    "string2d": [b"\1" + text.encode() for text in TEXTS["string2d"]],
    "hbivec": [struct.pack(">HH3f", 3, 0, 1, -0.0, 1e-40)],
}
USES = {
    "bitsignature": "v @> v AND v <~> ~v = length(v)",
    "rgbavg": "v <-> v = 0 AND to_hex(v)::rgbavg <-> v < 1",
    "colorhist": "v <-> v = 0 AND hist_level(v, 1) <-> v = 0",
    "string2d": "labels(v) IS NOT NULL",
    "hbivec": "v <-> v = 0 AND v::real[]::hbivec = v",
}


def survives(name):
    """Both forms give back an equal value, which has the same hash and the same bytes."""
    copies = ["from_text(textsend(v::text), v)", f"from_binary({name}_send(v), v)"]
    return " AND ".join([USES[name], *(
        f"{copy} = v AND {name}_hash({copy}) = {name}_hash(v) "
        f"AND {name}_send({copy}) = {name}_send(v)" for copy in copies)])


def encoded(texts):
    return [text.encode() for text in texts]


def value_targets():
    for name, texts in TEXTS.items():
        yield Target(f"{name}_text", name, f"from_text(data, NULL::{name})", survives(name),
                     encoded(texts))
        yield Target(f"{name}_binary", name, f"from_binary(data, NULL::{name})", survives(name),
                     BINARIES[name])


def exif_block(order):
    mark = b"MM" if order == ">" else b"II"
    return mark + struct.pack(f"{order}HIHHHIIHHIHH", 42, 8, 2, 0x100, 4, 1, 9, 0x112, 3, 1, 6, 0)


def picture_target(file_format, *varieties, more=()):
    rgb = Image.fromarray(scene(11, 9))
    animation = {"save_all": True, "append_images": [rgb.rotate(90)]}
    seeds = [encode(rgb.convert(mode), file_format, exif=b"Exif\0\0" + exif_block(">"), **options)
             for mode, options in varieties]
    if file_format != "JPEG":
        seeds.append(encode(Image.fromarray(np.dstack([rgb, rgb.convert("L")])), file_format,
                            **animation))
    if file_format == "PNG":  # with a chunk that claims a gigabyte
        seeds.append(seeds[0].replace(b"\0\0\0\x22eXIf", b"\x40\0\0\0eXIf"))
    verify = (f"{survives('colorhist')} AND length(image_hash(data)) = 64 "
              "AND image_average(data) <-> rgbavg(v) < 56")  # half the diagonal of a bin
    return Target(file_format.lower(), "colorhist", "colorhist(data, 2)", verify, [*seeds, *more],
                  2048)


def features_target(name, seeds, **options):
    """With every option on.  A refusal in the row is raised, since it is no colorhist."""
    call = "image_features(data, 2, srgb => true, background => '#123', \"trim\" => true)"
    verify = "(image_summary(data, 4)).error IS NULL AND (image_thumbnail(data, 5)).width <= 5"
    return Target(name, "colorhist", f"(SELECT coalesce(hist, error::colorhist) FROM {call})",
                  verify, seeds, **options)


SMALL = scene(11, 9)
WIDE = write.rgb_profile("Display P3")
VIDEO = b"\0\0\x30\x0a\x0a\0\0\0Photo_Data\0\0\0\x18ftypmp42"


def bmp_seeds():
    rows = [row.tobytes() for row in SMALL]
    masks = struct.pack("<4I", 0xf00, 0xf0, 0xf, 0xf000)
    runs = [bytes.fromhex("0201 0003 01020300 0000 0102 0002 0202 0903 0001")]
    return [encode(Image.fromarray(SMALL).convert("1"), "BMP"),
            write.bmp(11, 9, 24, rows, header_size=12), write.bmp(8, -9, 32, rows),
            write.bmp(11, 9, 24, rows, header_size=124, profile=WIDE),
            write.bmp(11, 9, 16, rows, 3, 108, masks), write.bmp(5, 4, 8, runs, 1, table=masks),
            write.bmp(5, 4, 4, runs, 2, table=masks)]


def tiff_seeds():
    rgba = np.dstack([SMALL, SMALL[..., :1]])
    return [write.tiff(rgba, 2, 16, t338=[1]), write.tiff(rgba.astype(np.uint16), 5, planes=True),
            write.tiff(SMALL[..., :1].astype(np.float32), 0, order=">", t274=[6]),
            encode(SMALL, "TIFF", compression="tiff_lzw", icc_profile=WIDE),
            encode(Image.fromarray(SMALL).convert("1"), "TIFF", compression="group4")]


def converted_seeds(*converters):
    png = encode(np.dstack([scene(64, 64), scene(64, 64)[..., 0]]) & 0xc0, "PNG", icc_profile=WIDE)
    return lambda: [convert(png) for convert in converters]


def reply(kind, data=b"", width=0, height=0):
    return struct.pack("=7I", kind, len(data), 0, width, height, 1, 6) + data


TEXT = "convert_from(data, 'UTF8')"
# A vector's element may stand in quotes, or in a NumPy scalar.
UNWRAPPED = rf"""regexp_replace({TEXT}, 'np\.\w+\(|[")]', '', 'g')"""
TARGETS = [
    *value_targets(),
    Target("bitsignature_width", "bitsignature", "from_text(data, NULL::bitsignature, 8)",
           "length(v) = 8", encoded(TEXTS["bitsignature"]), 64),
    Target("hex", "bitsignature", f"bitsignature_from_hex({TEXT})",
           f"strpos(lower({TEXT}), to_hex(v)) > 0", encoded(TEXTS["bitsignature"])),
    Target("fps", "bitsignature", f"bitsignature_from_fps({TEXT})",
           f"strpos(lower({TEXT}), to_fps(v)) > 0", encoded(["0100", " C218\n", "9f" * 40])),
    Target("fps_width", "bitsignature", f"bitsignature_from_fps({TEXT}, 13)",
           f"strpos(lower({TEXT}), to_fps(v)) > 0 AND {survives('bitsignature')}",
           encoded(["ff1f", "0020"]), 16),
    Target("jsonb", "hbivec", f"coalesce({TEXT}::jsonb::hbivec, '[0]')",
           f"v = replace({TEXT}::jsonb::text, 'null', '[0]')::hbivec",
           encoded(["[1, -2.5e-3, 3.4e38]", '{"0": 1}', '[[1], null, "2"]', '"[1]"', "null"]), 256),
    Target("words", "bitsignature", f"superimpose_text({TEXT}, 100, 3)",
           f"superimpose_text('x ' || {TEXT} || 'ing', 100, 3) @> v",
           encoded(["Signature files, 1984", "ŁÓDŹ Ελλάς Москва 東京都 😀😀😀"]), 256),
    # PostgreSQL's own parser is the oracle, except that it refuses to round to zero.
    Target("number", "real[]", "from_text('[' || data || ']', NULL::hbivec)::real[]",
           f"cardinality(v) > 1 OR v[1] = 0 OR v[1] = {UNWRAPPED}::real",
           encoded(["16777217", "-1.00000006e-7", "9007199254740993.0", "7.038531E-26",
                    '" 1.5"', "np.float32(0.1)"]), 64),
    Target("exif", "int", "from_exif(data)", "v BETWEEN 1 AND 8",
           [exif_block("<"), b"Exif\0\0" + exif_block(">")], 256),
    picture_target("JPEG", ("RGB", {}), ("L", {"progressive": True}), ("CMYK", {}),
                   more=[encode(SMALL, "JPEG", progressive=True)[:-2] + VIDEO]),
    picture_target("PNG", ("RGB", {}), ("1", {}), ("P", {"transparency": 0}),
                   more=[encode(SMALL, "PNG")[:-12] + VIDEO]),
    picture_target("WEBP", ("RGB", {}), ("RGB", {"lossless": True})),
    picture_target("GIF", ("L", {}), ("P", {"transparency": 0, "interlace": False}),
                   more=[write.gif(SMALL[..., 0] >> 6, scene(16, 1), bits) for bits in (9, 11)]),
    features_target("bmp", bmp_seeds()),
    features_target("profiles", [
        *(encode(SMALL, name, icc_profile=WIDE) for name in ["JPEG", "PNG", "WEBP"]),
        encode(SMALL[..., 0], "JPEG", icc_profile=write.grey_profile(2))], short_runs=300),
    features_target("tiff", tiff_seeds(), short_runs=1000),
    features_target("heif", converted_seeds(write.heic, write.avif), short_runs=100),
    features_target("jxl", converted_seeds(write.jxl), short_runs=100),
    Target("replies", "colorhist", "from_replies(data)", USES["colorhist"],
           [reply(1, b"", 2, 3) + reply(2, bytes(24)) + reply(3), reply(7, b"why"),
            reply(5, b"", 999, 999)], 512),
]
