/** A picture as a PNG file, under a heading that says what it shows. */

import { themed } from "./colours.js";
import { button, h } from "./dom.js";
import { save, subjectWith } from "./download.js";

/** Pixels of the file for each one of the page. */
export const SHARPNESS = 2;
const MARGIN = 16;
const HEADING = 68;

/** @param {string} title @param {HTMLCanvasElement} picture @param {import("./download.js").About} [about] */
function saveImage(title, picture, about) {
  const [width, height] = [picture.width / SHARPNESS, picture.height / SHARPNESS];
  const sheet = h("canvas", {
    width: SHARPNESS * (width + 2 * MARGIN),
    height: SHARPNESS * (height + HEADING + MARGIN),
  });
  const pen = /** @type {CanvasRenderingContext2D} */ (sheet.getContext("2d"));
  const { fontFamily } = getComputedStyle(document.body);
  const facts = Object.entries(subjectWith(about)).flatMap(([name, fact]) => (fact === null ? [] : `${name}: ${fact}`));
  pen.fillStyle = themed("card");
  pen.fillRect(0, 0, sheet.width, sheet.height);
  pen.scale(SHARPNESS, SHARPNESS);
  Object.assign(pen, { fillStyle: themed("text"), font: `bold 17px ${fontFamily}` });
  pen.fillText(title, MARGIN, 30, width);
  Object.assign(pen, { fillStyle: themed("muted"), font: `12px ${fontFamily}` });
  pen.fillText(facts.join(" · "), MARGIN, 50, width);
  pen.drawImage(picture, MARGIN, HEADING, width, height);
  sheet.toBlob((image) => image && save(title, "png", image));
}

/** @param {string} title @param {() => HTMLCanvasElement | Promise<HTMLCanvasElement>} draw at SHARPNESS @param {import("./download.js").About} [about] */
export const imageButton = (title, draw, about) =>
  button("Download image", async () => saveImage(title, await draw(), about), {
    class: "save-image",
    "aria-label": `Download image: ${title}`,
  });
