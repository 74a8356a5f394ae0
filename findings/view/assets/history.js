// The calls of a page. A block is known by the index of the call that made it, and is there after
// `step` calls if index < step <= ends[index].
/* exported HeapHistory */
class HeapHistory {
  static FIELDS = ["op", "slot", "bytes", "extra", "place", "padding", "header", "footer", "heap"];
  static RESIZES = 1;
  static FREES = 2;
  static EXTRA_IS_COUNT = 1;

  /**
   * @param {{count: number, numbers: string, statements: Object, ops: Object[]}} calls
   * @param {number} failingCall its block is drawn as the fault, and is not live; or -1
   */
  constructor(calls, failingCall) {
    Object.assign(this, { count: calls.count, statements: calls.statements, ops: calls.ops });
    this.#decode(calls.numbers);
    this.#followBlocks(failingCall);
  }

  /** @param {string} text */
  #decode(text) {
    const columns = HeapHistory.FIELDS.map((name) => (this[name] = new Float64Array(this.count)));
    for (let index = 0, at = 0; index < this.count; index++) {
      for (const column of columns) {
        let scale = 1;
        let code = text.charCodeAt(at++);
        for (; code >= 94; code = text.charCodeAt(at++), scale *= 32) column[index] += (code - 94) * scale;
        column[index] += (code < 65 ? code - 48 : code - 55) * scale;
      }
    }
  }

  /** @param {number} failingCall */
  #followBlocks(failingCall) {
    this.ends = new Uint32Array(this.count);
    this.freed = new Int32Array(this.count).fill(-1);
    this.live = new Float64Array(this.count + 1);
    this.peak = 0;
    this.largestHeap = 0;
    const bySlot = [];
    let live = 0;
    let firstSinceInit = 0;
    for (let index = 0; index < this.count; index++) {
      const op = this.ops[this.op[index]];
      const gotBlock = this.place[index] > 0 && index !== failingCall;
      const givesUp = op.role === HeapHistory.FREES ||
          (op.role === HeapHistory.RESIZES && (gotBlock || this.bytes[index] === 0));
      const old = bySlot[this.slot[index]];
      if (givesUp && op.has_slot && this.ends[old] > index) {
        this.ends[old] = index;
        this.freed[index] = old;
        live -= this.bytes[old];
      }
      if (op.name === "init" || op.name === "repeat") {
        for (let block = firstSinceInit; block < index; block++) this.ends[block] = Math.min(this.ends[block], index);
        firstSinceInit = index;
        live = 0;
      }
      if (gotBlock) {
        bySlot[this.slot[index]] = index;
        this.ends[index] = this.count;
        live += this.bytes[index];
      }
      this.live[index + 1] = live;
      if (live > this.live[this.peak]) this.peak = index + 1;
      this.largestHeap = Math.max(this.largestHeap, this.heap[index]);
    }
  }

  /** @param {number} block @returns {number} its distance from the start of the heap */
  offsetOf(block) { return this.place[block] - 1; }

  /** @param {number} step @returns {number} */
  heapAfter(step) { return step > 0 ? this.heap[step - 1] : 0; }

  /** @param {number} step @param {function(number): void} visit */
  eachLiveBlock(step, visit) {
    for (let block = 0; block < step; block++) if (this.ends[block] >= step) visit(block);
  }

  /** @param {number} index @returns {string} */
  statementOf(index) {
    if (index in this.statements) return this.statements[index];
    const op = this.ops[this.op[index]];
    const name = `p${this.slot[index]}`;
    if (op.role === HeapHistory.FREES) return `free(${name})`;
    const size = this.bytes[index] / (op.extra === HeapHistory.EXTRA_IS_COUNT ? this.extra[index] : 1);
    const values = [...(op.role === HeapHistory.RESIZES ? [name] : []), ...(op.extra ? [this.extra[index]] : []), size];
    return `${name} = ${op.name}(${values.join(", ")})`;
  }
}
