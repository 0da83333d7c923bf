"""Text files in the encodings that people save them in."""


def decode(raw: bytes) -> str:
    if raw[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        return raw.decode("utf-32")
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:  # UTF-16 without its mark.
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    # A legacy code page can only matter in comments and paths, and paths keep their bytes this way.
    return raw.decode("utf-8-sig", "surrogateescape")
