export interface Decoded {
  text: string;
  /** If the file is assumed to be Latin-1, the first line with a non-ASCII character outside a comment. */
  guessedLine?: number;
  /** Turns text back into bytes as this file has them, byte-order mark included. */
  encode(text: string): Buffer;
}

function utf16(bytes: Buffer, bigEndian: boolean, mark: number): Decoded {
  const order = (buffer: Buffer) => (bigEndian ? buffer.swap16() : buffer);
  const body = Buffer.from(bytes.subarray(mark, bytes.length - (bytes.length % 2)));
  return {
    text: order(body).toString("utf16le"),
    encode: (text) => Buffer.concat([bytes.subarray(0, mark), order(Buffer.from(text, "utf16le"))]),
  };
}

function utf32(bytes: Buffer, bigEndian: boolean): Decoded {
  const characters: string[] = [];
  for (let at = 4; at + 4 <= bytes.length; at += 4) {
    characters.push(
      String.fromCodePoint(Math.min(bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at), 0x10ffff)),
    );
  }
  const encode = (text: string) => {
    const body = Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0) ?? 0).buffer);
    return Buffer.concat([bytes.subarray(0, 4), bigEndian ? body.swap32() : body]);
  };
  return { text: characters.join(""), encode };
}

export const GUESSED = "this file is not UTF-8, so its letters are read as Latin-1 and may be wrong: save it as UTF-8";

function firstLinePastAscii(text: string): number | undefined {
  return (
    text.split("\n").findIndex((line) => /[\u0080-\u00ff]/.test(line.split(/(?:^|\s)#/, 1)[0] ?? "")) + 1 || undefined
  );
}

/** Reads UTF-8, UTF-16 and UTF-32. Anything else is read as Latin-1, which preserves every byte when written back. */
export function decode(bytes: Buffer): Decoded {
  const start = bytes.subarray(0, 4).toString("hex");
  if (start === "fffe0000" || start === "0000feff") return utf32(bytes, start === "0000feff");
  if (start.startsWith("fffe") || start.startsWith("feff")) return utf16(bytes, start.startsWith("feff"), 2);
  // YAML starts with an ASCII character, so a zero in the first two bytes means UTF-16 with no byte-order mark.
  if (bytes.length > 1 && (bytes[0] === 0) !== (bytes[1] === 0)) return utf16(bytes, bytes[0] === 0, 0);

  const mark = bytes.subarray(0, start.startsWith("efbbbf") ? 3 : 0);
  const body = bytes.subarray(mark.length);
  const text = body.toString();
  const encoding = text.includes("\ufffd") && !Buffer.from(text).equals(body) ? "latin1" : "utf8";
  const latin1 = encoding === "latin1" ? body.toString(encoding) : undefined;
  return {
    text: latin1 ?? text,
    guessedLine: latin1 === undefined ? undefined : firstLinePastAscii(latin1),
    encode: (changed) => Buffer.concat([mark, Buffer.from(changed, encoding)]),
  };
}
