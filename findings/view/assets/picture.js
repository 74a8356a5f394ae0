// The textbook's picture of a few blocks, as a column of words, and the source beside it. All that
// comes from the data is set as text, never as markup.
/* exported BlockPicture, SourcePane */

class SourcePane {
  /** @param {HTMLElement} pane @param {HTMLElement} title @param {Object} pictures */
  constructor(pane, title, pictures) {
    Object.assign(this, { pane, title, rows: new Map(), marked: [] });
    for (const { file, lines } of pictures.sources) {
      const text = pane.appendChild(document.createElement("div"));
      lines.forEach((line, index) => {
        const row = text.appendChild(document.createElement("div"));
        row.dataset.line = index + 1;
        row.textContent = line;
        this.rows.set(`${file}:${index + 1}`, row);
      });
    }
    pictures.suspects.forEach((place, rank) => this.#rowOf(place)?.classList.add(rank === 0 ? "first" : "suspect"));
  }

  /** @param {{file: string, line: number}} place @returns {HTMLElement|undefined} */
  #rowOf(place) { return this.rows.get(`${place.file}:${place.line}`); }

  /** @param {Object[]} places the lines that have written to the heap in this call */
  markWriters(places) {
    for (const row of this.marked) row.classList.remove("wrote");
    this.marked = places.map((place) => this.#rowOf(place)).filter(Boolean);
    for (const row of this.marked) row.classList.add("wrote");
  }

  /** @param {Object[]} places it goes to the first of them whose source is at hand */
  reveal(places) {
    const place = places.find((one) => one && this.#rowOf(one));
    if (!place) return;
    const row = this.#rowOf(place);
    for (const text of this.pane.children) text.hidden = text !== row.parentElement;
    this.pane.querySelector(".shown")?.classList.remove("shown");
    row.classList.add("shown");
    this.title.textContent = `${place.file}:${place.line}`;
    this.pane.scrollTop = row.offsetTop - this.pane.clientHeight / 2;
  }
}

class BlockPicture {
  static ROW = 20;
  static LETTER = 7.3;
  static GAP = 6;
  static NAME = 4;
  static LEFT = 104;
  static RIGHT = 384;
  static LANE = 9;
  static LANES = 9;

  /** @param {SVGElement} svg @param {Object[]} writers @param {function(Object): void} onChoice */
  constructor(svg, writers, onChoice) {
    Object.assign(this, { svg, writers, onChoice, drawing: svg.querySelector("g") });
  }

  /** @param {Object} snapshot */
  draw(snapshot) {
    this.drawing.replaceChildren();
    Object.assign(this, { step: snapshot.after, y: BlockPicture.GAP, links: [], tops: new Map() });
    for (const root of snapshot.roots) this.#drawCell(this.drawing, root, BlockPicture.NAME);
    if (snapshot.roots.length > 0) this.y += 2 * BlockPicture.GAP;
    for (const block of snapshot.blocks) {
      this.#drawHidden(block.hidden_before);
      this.#drawBlock(block);
    }
    this.#drawHidden(snapshot.hidden_after);
    this.#drawArrows();
    this.svg.setAttribute("height", this.y + BlockPicture.GAP);
    const focus = this.drawing.querySelector(".broken") ?? this.drawing.querySelector(".block .tag.written");
    const pane = this.svg.parentElement;
    if (focus) pane.scrollTop = focus.getBBox().y - pane.clientHeight / 2;
  }

  /** @param {Element} parent @param {string} name @param {Object} attributes @param {string} text */
  #add(parent, name, attributes, text = "") {
    const shape = parent.appendChild(document.createElementNS(this.svg.namespaceURI, name));
    for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
    shape.textContent = text;
    return shape;
  }

  /** @param {number} count */
  #drawHidden(count) {
    if (count === 0) return;
    const text = `${count.toLocaleString("en")} more block${count === 1 ? "" : "s"}`;
    this.#add(this.drawing, "text", { x: BlockPicture.LEFT + 8, y: this.y + 14, class: "note" }, `\u22ee ${text}`);
    this.y += BlockPicture.ROW;
  }

  /** @param {Object} block */
  #drawBlock(block) {
    const { LEFT, RIGHT, NAME } = BlockPicture;
    const group = this.#add(this.drawing, "g", { class: `block ${block.used ? "used" : "free"}`, "data-at": block.at });
    const top = this.y;
    this.tops.set(block.at, top);
    this.#add(group, "text", { x: NAME, y: top + 14, class: "name" }, block.name);
    for (const cell of block.cells) this.#drawCell(group, cell, LEFT);
    this.#add(group, "rect", { x: LEFT, y: top, width: RIGHT - LEFT, height: this.y - top, class: "outline" });
  }

  /** @param {Element} parent @param {Object} cell @param {number} left */
  #drawCell(parent, cell, left) {
    const { RIGHT, ROW } = BlockPicture;
    const [writer, call] = cell.written ?? [];
    const classes = ["cell", cell.kind, call === this.step ? "written" : "", cell.broken ? "broken" : ""];
    const group = this.#add(parent, "g", { class: classes.join(" ") });
    const y = this.y + 14;
    this.#add(group, "rect", { x: left, y: this.y, width: RIGHT - left, height: ROW });
    // A long label loses its start, since a root's ends with the name of its variable.
    const room = Math.floor((RIGHT - left - 12) / BlockPicture.LETTER) - cell.value.length - 1;
    const label = cell.label.length > room ? `\u2026${cell.label.slice(cell.label.length - room + 1)}` : cell.label;
    this.#add(group, "text", { x: left + 6, y, class: "label" }, label);
    this.#add(group, "text", { x: RIGHT - 6, y, class: "value" }, cell.value);
    if (cell.at) this.#add(parent, "text", { x: left - 4, y, class: "offset" }, cell.at.slice(-9));
    if (cell.written) {
      const place = this.writers[writer];
      const where = place.file ? `${place.file}:${place.line} in ${place.function}` : place.function;
      this.#add(group, "title", {}, `last written in call ${call}${where ? `, by ${where}` : ""}`);
      group.onclick = () => this.onChoice(place);
    }
    if (cell.target) this.links.push({ cell, y: this.y + ROW / 2 });
    this.y += ROW;
  }

  // Short arrows take the inner lanes, so that they nest inside the long ones.
  #drawArrows() {
    const { RIGHT, LANE, LANES } = BlockPicture;
    const arrows = this.links.filter(({ cell }) => this.tops.has(cell.target)).map(({ cell, y }) => {
      const end = this.tops.get(cell.target) + (cell.kind === "next" ? 6 : 14);
      return { cell, y, end, low: Math.min(y, end), high: Math.max(y, end) };
    }).sort((one, other) => (one.high - one.low) - (other.high - other.low));
    const lanes = Array.from({ length: LANES }, () => []);
    for (const arrow of arrows) {
      const free = lanes.findIndex((taken) => taken.every((one) => one.high < arrow.low || one.low > arrow.high));
      const lane = free >= 0 ? free : LANES - 1;
      lanes[lane].push(arrow);
      const kind = arrow.cell.broken ? "broken" : arrow.cell.kind;
      this.#add(this.drawing, "path", {
        d: `M${RIGHT} ${arrow.y} H${RIGHT + 18 + lane * LANE} V${arrow.end} H${RIGHT + 1}`,
        class: `arrow ${kind}`, "marker-end": `url(#${kind}-head)`, "data-to": arrow.cell.target,
      });
    }
  }
}
