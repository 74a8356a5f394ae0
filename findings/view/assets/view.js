// Draws a HeapHistory. All that comes from the data is set as text, never as markup.
/* global BlockPicture, HeapHistory, SourcePane */
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const calls = new HeapHistory(data.calls, data.failure ? data.failure.call : -1);
const failingStep = data.failure ? Math.min(data.failure.call + 1, calls.count) : -1;

const colours = Object.fromEntries(["used", "overhead", "free", "fault"].map(
    (name) => [name, getComputedStyle(document.body).getPropertyValue(`--${name}`).trim()]));
const shades = [colours.used, colours.overhead, colours.free].map(
    (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)));
const number = (value) => value.toLocaleString("en");
const hex = (offset) => `heap${offset < 0 ? "-" : "+"}0x${Math.abs(offset).toString(16)}`;

// The grid has room for a little more than the heap, where an access past its end is marked.
const columns = calls.largestHeap <= 1024 ? 64 : 128;
const cellPixels = element("map").width / columns;
const cellBytes = 2 ** Math.max(0, Math.ceil(Math.log2(calls.largestHeap / (columns * 48))));
const rows = Math.floor((calls.largestHeap + 16) / cellBytes / columns) + 1;
const cellCount = rows * columns;
let step = 0;

const pictures = data.pictures;
const source = new SourcePane(element("source"), element("source-title"), pictures);
const picture = new BlockPicture(element("picture"), pictures.writers, (place) => source.reveal([place]));

/** @param {Float64Array} cells @param {number} begin @param {number} length */
function spread(cells, begin, length) {
  const end = Math.min(begin + length, cellCount * cellBytes);
  for (let at = Math.max(begin, 0); at < end;) {
    const cell = Math.floor(at / cellBytes);
    const next = Math.min((cell + 1) * cellBytes, end);
    cells[cell] += next - at;
    at = next;
  }
}

/** @param {number} begin @param {number} length @param {string} colour @param {boolean} filled */
function mark(begin, length, colour, filled) {
  const map = element("map").getContext("2d");
  const last = Math.min(Math.floor((begin + Math.max(length, 1) - 1) / cellBytes), cellCount - 1);
  map.strokeStyle = map.fillStyle = colour;
  map.lineWidth = 2;
  for (let cell = Math.max(Math.floor(begin / cellBytes), 0); cell <= last;) {
    const width = Math.min(columns - cell % columns, last - cell + 1);
    map[filled ? "fillRect" : "strokeRect"](cell % columns * cellPixels + 1,
        Math.floor(cell / columns) * cellPixels + 1, width * cellPixels - 2, cellPixels - 2);
    cell += width;
  }
}

function drawMap() {
  const [used, overhead, heap] = [0, 1, 2].map(() => new Float64Array(cellCount));
  spread(heap, 0, calls.heapAfter(step));
  calls.eachLiveBlock(step, (block) => {
    const offset = calls.offsetOf(block);
    spread(overhead, offset - calls.header[block], calls.header[block]);
    spread(used, offset, calls.bytes[block]);
    spread(overhead, offset + calls.bytes[block], calls.padding[block] + calls.footer[block]);
  });
  const map = element("map").getContext("2d");
  map.clearRect(0, 0, columns * cellPixels, rows * cellPixels);
  for (let cell = 0; cell < cellCount; cell++) {
    const shares = [used[cell], overhead[cell], Math.max(heap[cell] - used[cell] - overhead[cell], 0)];
    const total = shares[0] + shares[1] + shares[2];
    if (total === 0) continue;
    const mixed = [0, 1, 2].map((channel) => shares.reduce((sum, share, kind) => sum + share * shades[kind][channel], 0) / total);
    map.fillStyle = `rgb(${mixed.join(",")})`;
    map.fillRect(cell % columns * cellPixels, Math.floor(cell / columns) * cellPixels, cellPixels - 1, cellPixels - 1);
  }
  const block = step > 0 && calls.place[step - 1] > 0 ? step - 1 : calls.freed[step - 1];
  const isFault = step === failingStep;
  if (block >= 0) mark(calls.offsetOf(block), calls.bytes[block], isFault ? colours.fault : "black", false);
  if (isFault && data.failure.offset !== null) mark(data.failure.offset, 1, colours.fault, true);
}

/** @returns {ImageData} the part of the chart that is the same at every step */
function drawSeries() {
  const { width, height } = element("chart");
  const chart = element("chart").getContext("2d");
  for (let x = 0; x < width && calls.count > 0; x++) {
    let live = 0;
    let heap = 0;
    const first = Math.floor(x * calls.count / width);
    for (let index = first; index === first || index < (x + 1) * calls.count / width - 1; index++) {
      live = Math.max(live, calls.live[index + 1]);
      heap = Math.max(heap, calls.heap[index]);
    }
    for (const [bytes, colour] of [[heap, colours.free], [live, colours.used]]) {
      chart.fillStyle = colour;
      chart.fillRect(x, height, 1, -height * bytes / calls.largestHeap);
    }
  }
  return chart.getImageData(0, 0, width, height);
}

function fillWaste() {
  const sums = { "live": calls.live[calls.peak], "headers and footers": 0, "padding": 0 };
  calls.eachLiveBlock(calls.peak, (block) => {
    sums["headers and footers"] += calls.header[block] + calls.footer[block];
    sums.padding += calls.padding[block];
  });
  const heap = calls.heapAfter(calls.peak);
  sums["holes and tables"] = heap - Object.values(sums).reduce((one, other) => one + other);
  element("waste-title").textContent = `At the peak, after call ${number(calls.peak)}`;
  for (const [name, bytes] of Object.entries({ ...sums, heap })) {
    const row = element("waste").insertRow();
    for (const text of [name, number(bytes), `${(100 * bytes / (heap || 1)).toFixed(1)}%`]) row.insertCell().textContent = text;
  }
}

/** @param {Object|undefined} snapshot */
function showLists(snapshot) {
  element("lists-part").hidden = typeof snapshot?.listing !== "string";
  if (element("lists-part").hidden) return;
  element("lists-title").textContent = `Free lists after call ${number(snapshot.after)}: offset (bytes)`;
  element("lists").textContent = snapshot.listing || "all empty";
}

/** @param {Object|undefined} snapshot */
function showCloseUp(snapshot) {
  element("close-up-part").hidden = !snapshot;
  if (!snapshot) return;
  element("picture-title").textContent = `Blocks ${snapshot.after === failingStep ? "at the failure in" : "after"} call ${number(snapshot.after)}`;
  element("breach").textContent = snapshot.breach;
  picture.draw(snapshot);
  const writers = snapshot.writers.map((writer) => pictures.writers[writer]);
  const broken = [...snapshot.roots, ...snapshot.blocks.flatMap((block) => block.cells)]
      .filter((cell) => cell.broken && cell.written).map((cell) => pictures.writers[cell.written[0]]);
  const isWrong = snapshot.breach !== "" || step === failingStep;
  source.markWriters(writers);
  source.reveal([...(isWrong ? pictures.suspects : []), ...broken, ...writers, ...pictures.suspects, ...pictures.writers]);
}

/** @param {number} wanted */
function show(wanted) {
  step = element("slider").value = Math.max(0, Math.min(wanted, calls.count));
  element("call").textContent = step === 0 ? "before the first call" :
      `${number(step)} of ${number(calls.count)}: ${calls.statementOf(step - 1)}`;
  const place = step > 0 && calls.place[step - 1] > 0 ? `at ${hex(calls.offsetOf(step - 1))}; ` : "";
  element("figures").textContent = `${place}${number(calls.live[step])} bytes live in a heap of ${number(calls.heapAfter(step))}`;
  drawMap();
  const chart = element("chart").getContext("2d");
  chart.putImageData(series, 0, 0);
  chart.fillStyle = "black";
  chart.fillRect(Math.max(step - 0.5, 0) / calls.count * (series.width - 2), 0, 2, series.height);
  const snapshot = pictures.snapshots.findLast(({ after }) => after <= step);
  showLists(snapshot);
  showCloseUp(snapshot);
}

/** @param {MouseEvent} event */
function describePointer(event) {
  const pixels = event.target.clientWidth / columns;
  const offset = (Math.floor(event.offsetY / pixels) * columns + Math.floor(event.offsetX / pixels)) * cellBytes;
  const blocks = [];
  calls.eachLiveBlock(step, (block) => {
    const distance = calls.offsetOf(block) - offset;
    if (distance - calls.header[block] < cellBytes && distance + calls.bytes[block] + calls.padding[block] + calls.footer[block] > 0) blocks.push(block);
  });
  const names = blocks.slice(0, 3).map((block) => `${calls.statementOf(block)} in call ${number(block + 1)}`);
  element("pointer").textContent = [hex(offset), ...names, ...(blocks.length > 3 ? [`and ${blocks.length - 3} more`] : [])].join("; ");
}

document.title = element("title").textContent = data.title;
element("target").textContent = data.target;
element("failure").textContent = data.failure ? data.failure.text : "";
element("failure").hidden = element("fault-key").hidden = !data.failure;
element("scale").textContent = cellBytes === 1 ? "1 byte a cell" : `${number(cellBytes)} bytes a cell`;
element("structure").textContent = pictures.structure ? `Inferred structure: ${pictures.structure}.` :
    "The heap's structure could not be inferred, so only the program's blocks are drawn.";
element("breach").hidden = !data.failure;
element("source-part").hidden = pictures.sources.length === 0;
element("suspect-key").hidden = pictures.suspects.length === 0;
element("suspect-key").textContent = pictures.is_sure ? "cause" : "suspects";
element("map").height = rows * cellPixels;
element("slider").max = calls.count;
const series = drawSeries();
if (calls.peak > 0) fillWaste();

element("slider").oninput = () => show(element("slider").valueAsNumber);
element("back").onclick = () => show(step - 1);
element("forward").onclick = () => show(step + 1);
element("peak").onclick = () => show(calls.peak);
element("map").onmousemove = describePointer;
element("chart").onclick = (event) => show(Math.ceil(event.offsetX / event.target.clientWidth * calls.count));
document.onkeydown = (event) => {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction || event.altKey) return;
  event.preventDefault();
  show(step + direction * (event.shiftKey ? 100 : 1));
};
show(data.failure ? failingStep : calls.peak);
