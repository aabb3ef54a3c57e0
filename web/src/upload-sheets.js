/** Lists a workbook's sheets. The service lists them only once it has read one, and a cover sheet may be unreadable. */

const [END_OF_DIRECTORY, END_BYTES, LONGEST_COMMENT, ENTRY_BYTES, HEADER_BYTES] = [0x06054b50, 22, 65_535, 46, 30];

/** @param {Blob} blob @param {number} start @param {number} [length] */
const view = async (blob, start, length = blob.size) =>
  new DataView(await blob.slice(start, start + length).arrayBuffer());

/** @param {Blob} zip @param {string} path @returns {Promise<string>} empty if there is no such file */
async function unzipped(zip, path) {
  const tail = await view(zip, Math.max(0, zip.size - END_BYTES - LONGEST_COMMENT));
  let end = tail.byteLength - END_BYTES;
  while (tail.getUint32(end, true) !== END_OF_DIRECTORY) end--;
  const directory = await view(zip, tail.getUint32(end + 16, true), tail.getUint32(end + 12, true));
  for (let at = 0; at < directory.byteLength;) {
    const [method, name, extra, comment] = [10, 28, 30, 32].map((offset) => directory.getUint16(at + offset, true));
    if (new TextDecoder().decode(new DataView(directory.buffer, at + ENTRY_BYTES, name)) === path) {
      const [size, place] = [20, 42].map((offset) => directory.getUint32(at + offset, true));
      const header = await view(zip, place, HEADER_BYTES);
      const start = place + HEADER_BYTES + header.getUint16(26, true) + header.getUint16(28, true);
      const bytes = zip.slice(start, start + size).stream();
      return new Response(method ? bytes.pipeThrough(new DecompressionStream("deflate-raw")) : bytes).text();
    }
    at += ENTRY_BYTES + name + extra + comment;
  }
  return "";
}

/** The visible ones first. None if it is no workbook, or damaged, which the service will say. @param {File} file */
export async function sheetsOf(file) {
  const xml = (await file.slice(0, 2).text()) === "PK" && (await unzipped(file, "xl/workbook.xml").catch(() => ""));
  if (!xml) return [];
  const sheets = [...new DOMParser().parseFromString(xml, "text/xml").getElementsByTagNameNS("*", "sheet")];
  const hidden = (/** @type {Element} */ sheet) => Number(/hidden/i.test(sheet.getAttribute("state") ?? ""));
  return sheets.sort((a, b) => hidden(a) - hidden(b)).map((sheet) => sheet.getAttribute("name") ?? "");
}
