// The operator's page. It polls the routes of docs/api.md, and puts what they give into the document as text only.

/**
 * @typedef {{name: string, mid: string, status: string, blocked: boolean, version: number | null,
 *   profile: string | null, dialect: Record<string, string[]>, counters: {timeouts: number, errors: number},
 *   groups: {name: string, size: number, states: Record<string, number>}[]}} Gateway
 * @typedef {{version: string, mid: string, has_token_file: boolean, authorized: boolean, gateways: Gateway[]}} Status
 * @typedef {{gateway: string, name: string, kind: string, states: string}} Group
 * @typedef {{termination: string, state: string, call: string | null, context: number | null, number?: string}} Termination
 * @typedef {{gateway: string, termination: string | null, released_at?: string | null} | null} Leg
 * @typedef {{id: string, calling: string | null, called: string | null, incoming: Leg, outgoing: Leg}} Parties
 * @typedef {Parties & {state: string, started_at: string, answered_at: string | null}} Call
 * @typedef {Parties & {answered: boolean, duration_ms: number, cause: number, latest_end: string | null}} CallRecord
 * @typedef {{time: string, level: string, message: string}} Warning
 * @typedef {{time: string, gateway: string, flow: string, data: string,
 *   arrows: {id: number | null, is_response: boolean, lines: string[]}[]}} Message
 * @typedef {{silent: string[], plan: {summary: string}[]}} Plan
 */

const POLL_MS = 1000;
const PATIENCE_MS = 5000;
const TABLE_ROWS = 100;

// Elements and text

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id));
const dialog = (/** @type {string} */ id) => /** @type {HTMLDialogElement} */ (byId(id));
const onClick = (/** @type {string} */ id, /** @type {() => unknown} */ run) => byId(id).addEventListener("click", run);

/** @param {string} tag @param {string} className @param {(Node | string)[]} children */
function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * Leaves equal text alone, so that a selection survives and a screen reader does not repeat it.
 * @param {Element} node @param {string} text @param {string} [className]
 */
function write(node, text, className) {
  if (node.textContent !== text) node.textContent = text;
  if (className !== undefined) node.className = className;
}

const count = new Intl.NumberFormat("en").format;
const words = (/** @type {string} */ name) => name.replaceAll("_", " ");
const clock = (/** @type {string | null | undefined} */ time) => time?.slice(11, 19) ?? "";
const place = (/** @type {Leg} */ leg) => (leg ? `${leg.gateway}:${leg.termination ?? "?"}` : "none");
const parties = (/** @type {Parties} */ call) => `from ${call.calling || "unknown"} to ${call.called || "unknown"}`;
const reason = (/** @type {unknown} */ error) => (error instanceof Error ? error.message : String(error));

/** @param {number} ms */
function duration(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

// The API

/** The switch has answered, with an error. */
class Refusal extends Error {}

/** The switch's clock less the browser's. */
let skewMs = 0;
let authorized = false;

/** @param {string} route @param {RequestInit} init @returns {Promise<any>} */
async function request(route, init) {
  const token = sessionStorage.getItem("token") ?? "";
  const headers = new Headers({ "Content-Type": "application/json" });
  if (/^[ -~]+$/.test(token)) headers.set("Authorization", `Bearer ${token}`);
  const response = await fetch(`api/${route}`, { ...init, headers, cache: "no-store" });
  // The header is in whole seconds, so a smaller difference means nothing.
  const skew = Date.parse(response.headers.get("Date") ?? "") - Date.now();
  skewMs = Math.abs(skew) > 3000 ? skew : 0;
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({}));
  throw new Refusal(body.error ?? `HTTP status ${response.status}`);
}

/** @param {string} route @param {Record<string, string>} query */
const get = (route, query = {}) =>
  request(`${route}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(PATIENCE_MS) });

// Tables

/** @typedef {string | {text: string, style: string} | [label: string, run: () => unknown, needsNoToken?: boolean][]} Field Text, or buttons. */

/** @param {HTMLElement} cell @param {Field} field */
function fillCell(cell, field) {
  if (!Array.isArray(field)) {
    const { text, style } = typeof field === "string" ? { text: field, style: "" } : field;
    write(cell, text, style);
    cell.title = text;
    return;
  }
  cell.className = "actions";
  field.forEach(([label, run, needsNoToken], at) => {
    const button = /** @type {HTMLButtonElement} */ (cell.children[at] ?? cell.appendChild(element("button")));
    write(button, label);
    Object.assign(button, { tabIndex: -1, disabled: !authorized && !needsNoToken, onclick: run });
  });
}

/**
 * Updates a table in place, so that the row with the focus keeps it.
 * @param {string} id @param {string} summary @param {[key: string, ...fields: Field[]][]} rows
 */
function fillTable(id, summary, rows) {
  const body = /** @type {HTMLTableSectionElement} */ (byId(id));
  const hadFocus = body.contains(document.activeElement);
  const keys = new Set(rows.map(([key]) => key));
  for (const row of Array.from(body.rows)) if (!keys.has(row.dataset.key ?? "")) row.remove();
  const kept = new Map(Array.from(body.rows, (row) => [row.dataset.key, row]));
  rows.forEach(([key, ...fields], at) => {
    const row = kept.get(key) ?? document.createElement("tr");
    kept.delete(key);
    row.dataset.key = key;
    if (body.rows[at] !== row) body.insertBefore(row, body.rows[at] ?? null);
    fields.forEach((field, column) => fillCell(row.cells[column] ?? row.insertCell(), field));
  });
  while (body.rows.length > rows.length) body.deleteRow(-1);
  if (hadFocus && !body.contains(document.activeElement)) /** @type {HTMLElement} */ (body.closest(".table")).focus();
  write(byId(`${id}-count`), summary);
}

/** A table is one stop of the Tab key, and the arrow keys move among its buttons. @param {KeyboardEvent} event */
function moveInTable(event) {
  const table = /** @type {HTMLElement} */ (event.currentTarget);
  const buttons = Array.from(table.querySelectorAll("button")).filter((button) => !button.disabled);
  const perRow = buttons.filter((button) => button.parentElement === buttons[0].parentElement).length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -perRow, ArrowDown: perRow }[event.key];
  if (!perRow || !step || event.altKey) return;
  event.preventDefault();
  const at = buttons.findIndex((button) => button === event.target);
  buttons[at < 0 ? 0 : at + step]?.focus();
}

/** @type {Record<number, string>} Q.850 */
const CAUSES = {
  1: "unallocated number", 3: "no route", 16: "normal clearing", 17: "busy", 18: "no response", 19: "no answer",
  21: "rejected", 27: "out of order", 28: "invalid number", 31: "normal", 34: "no circuit", 38: "network out of order",
  41: "temporary failure", 42: "congestion", 102: "timer expired",
};

/** @param {number} shown @param {number} total */
const someOf = (shown, total) => (shown < total ? `${count(shown)} of ${count(total)}` : count(total));
const isUp = (/** @type {Gateway} */ gateway) => gateway.status === "in_service";
const matches = (/** @type {string} */ name) => name.toLowerCase().includes(input("filter").value.trim().toLowerCase());

/** @param {Gateway} gateway */
function dialectInBrief({ status, version, profile, dialect }) {
  if (status === "contacting") return "not known yet";
  const lacks = [...new Set(Object.values(dialect).flat())];
  const forms = lacks.length > 2 ? `lacks ${lacks.length} forms` : lacks.length > 0 && `lacks ${lacks.join(", ")}`;
  return [version && `v${version}`, profile, forms || (version && "all forms")].filter(Boolean).join(" · ");
}

/** @param {Gateway} gateway */
function showDetails({ name, mid, dialect, counters }) {
  const lacks = Object.entries(dialect).map(([kind, forms]) => `Forms lacking on ${kind}: ${forms.join(", ") || "none"}`);
  const counts = Object.entries(counters).map(([counter, value]) => `${words(counter)}: ${count(value)}`);
  return ask(`Gateway ${name}`, [`mId: ${mid}`, ...lacks, counts.join("\n")].join("\n\n"));
}

/** @param {Gateway[]} gateways */
function showGateways(gateways) {
  const found = gateways.filter((gateway) => [gateway, ...gateway.groups].some(({ name }) => matches(name)));
  const shown = found.toSorted((a, b) => Number(isUp(a)) - Number(isUp(b))).slice(0, TABLE_ROWS);
  const summary = `${count(gateways.filter(isUp).length)} of ${count(gateways.length)} in service`;
  fillTable("gateways", summary + (shown.length < gateways.length ? `, ${shown.length} shown` : ""), shown.map((gateway) => {
    const { name, blocked, counters } = gateway;
    return [
      name,
      { text: name, style: "name" },
      { text: words(gateway.status) + (blocked ? ", blocked" : ""), style: isUp(gateway) ? (blocked ? "warn" : "good") : "bad" },
      { text: dialectInBrief(gateway), style: "rest" },
      { text: count(counters.timeouts), style: "number" },
      { text: count(counters.errors), style: "number" },
      [
        ["Details", () => showDetails(gateway), true],
        blocked ? ["Unblock", () => unblock(name)] : ["Block", () => block(name)],
        ["Drain", () => drain(name)],
        ["Hand off…", () => handOff(name)],
      ],
    ];
  }));
}

async function showTraffic() {
  if (!authorized) {
    for (const id of ["calls", "records", "warnings"]) fillTable(id, "shown only with the token", []);
    return;
  }
  const limit = String(TABLE_ROWS);
  /** @type {[{total: number, calls: Call[]}, {records: CallRecord[]}, {warnings: Warning[]}]} */
  const [{ total, calls }, { records }, { warnings }] = await Promise.all([
    get("calls", { limit, search: input("search").value.trim() }), get("records", { limit }), get("warnings", { limit }),
  ]);
  if (!authorized) return;
  fillTable("calls", total ? someOf(calls.length, total) : "none", calls.map((call) => [
    call.id,
    call.calling ?? "",
    call.called ?? "",
    { text: words(call.state), style: call.state === "answered" ? "good" : "" },
    { text: duration(Date.now() + skewMs - Date.parse(call.answered_at ?? call.started_at)), style: "number" },
    { text: `${place(call.incoming)} → ${place(call.outgoing)}`, style: "rest" },
    [["Ladder", () => openCall(call)], ["Release…", () => release(call)]],
  ]));
  fillTable("records", records.length > 0 ? "newest first" : "none", records.map((record) => [
    record.id,
    clock(record.incoming?.released_at ?? record.latest_end),
    record.calling ?? "",
    record.called ?? "",
    { text: record.answered ? duration(record.duration_ms) : "–", style: "number" },
    { text: `${record.cause} ${CAUSES[record.cause] ?? ""}`, style: "rest" },
    [["Ladder", () => openCall(record)]],
  ]));
  fillTable("warnings", warnings.length > 0 ? "newest first" : "none", warnings.map(({ time, level, message }) => [
    time + message, clock(time), { text: level, style: level === "WARN" ? "warn" : "bad" }, { text: message, style: "wrap" },
  ]));
}

// The map of lines and circuits. Only the rows in view are in the document.

const COLUMNS = 32;
const ROW_HEIGHT = 20;
/** @type {Record<string, string>} */
const STATES = {
  i: "idle", b: "busy", c: "clearing", x: "blocked", f: "blocked by far end", q: "quarantined", o: "out of service",
};

/** @type {{group: Group, offset: number, states: string}[]} */
let mapRows = [];
let cursor = { row: 0, column: 0 };
/** @type {{target: string, call: string | null} | null} What the buttons below the map act on. */
let selected = null;

const part = (/** @type {string} */ role, className = "") => Object.assign(element("div", className), { role });
const groupTarget = (/** @type {Group} */ group) => `${group.gateway}:${group.name}`;

/** @param {Group[]} groups */
function showMap(groups) {
  const before = mapRows[cursor.row];
  mapRows = [];
  /** @type {Record<string, number>} */
  const totals = {};
  let size = 0;
  for (const group of groups.filter(({ gateway, name }) => matches(gateway) || matches(name))) {
    for (const state of group.states) totals[state] = (totals[state] ?? 0) + 1;
    size += group.states.length;
    for (let offset = 0; offset < group.states.length; offset += COLUMNS) {
      mapRows.push({ group, offset, states: group.states.slice(offset, offset + COLUMNS) });
    }
  }
  const row = mapRows.findIndex(({ group, offset }) => offset === before?.offset && groupTarget(group) === groupTarget(before.group));
  if (mapRows[row]?.states[cursor.column]) cursor.row = row;
  else [cursor, selected] = [{ row: 0, column: 0 }, null];
  for (const [state, name] of Object.entries(STATES)) write(byId(`total-${state}`), `${count(totals[state] ?? 0)} ${name}`);
  write(byId("map-count"), count(size));
  byId("map").ariaRowCount = String(mapRows.length);
  byId("map-rows").style.height = `${mapRows.length * ROW_HEIGHT}px`;
  drawMap();
}

function drawMap() {
  const [map, drawn] = [byId("map"), byId("map-rows")];
  const first = Math.floor(map.scrollTop / ROW_HEIGHT);
  const inView = mapRows.slice(first, first + Math.ceil(map.clientHeight / ROW_HEIGHT) + 1);
  while (drawn.children.length > inView.length) drawn.lastChild?.remove();
  map.removeAttribute("aria-activedescendant");
  inView.forEach(({ group, offset, states }, at) => {
    const row = /** @type {HTMLElement} */ (drawn.children[at] ?? drawn.appendChild(emptyMapRow()));
    const [label, position, ...cells] = /** @type {HTMLElement[]} */ (Array.from(row.children));
    row.style.top = `${(first + at) * ROW_HEIGHT}px`;
    row.ariaRowIndex = String(first + at + 1);
    write(label, offset === 0 || at === Number(first > 0) ? groupTarget(group) : "");
    label.title = groupTarget(group);
    write(position, count(offset + 1));
    cells.forEach((cell, column) => {
      const isCursor = first + at === cursor.row && column === cursor.column;
      cell.hidden = column >= states.length;
      cell.id = `cell-${first + at}-${column}`;
      cell.dataset.state = states[column] ?? "";
      cell.title = `${offset + column + 1}: ${STATES[states[column]]}`;
      cell.ariaSelected = String(isCursor);
      if (isCursor) map.setAttribute("aria-activedescendant", cell.id);
    });
  });
}

function emptyMapRow() {
  const row = part("row");
  row.append(part("rowheader"), part("rowheader", "number quiet"), ...Array.from({ length: COLUMNS }, () => part("gridcell", "cell")));
  return row;
}

/** Moves the cursor to the nearest cell that exists. @param {number} wantedRow @param {number} column */
function moveCursor(wantedRow, column) {
  if (mapRows.length === 0) return;
  const row = Math.max(0, Math.min(wantedRow, mapRows.length - 1));
  cursor = { row, column: Math.max(0, Math.min(column, mapRows[row].states.length - 1)) };
  const map = byId("map");
  map.scrollTop = Math.max(Math.min(map.scrollTop, row * ROW_HEIGHT), (row + 2) * ROW_HEIGHT - map.clientHeight);
  selected = null;
  drawMap();
  void showSelection();
}

/** @param {KeyboardEvent} event */
function moveInMap(event) {
  const { row, column } = cursor;
  const page = Math.floor(byId("map").clientHeight / ROW_HEIGHT) - 1;
  const to = {
    ArrowLeft: column === 0 && row > 0 ? [row - 1, COLUMNS] : [row, column - 1],
    ArrowRight: !mapRows[row]?.states[column + 1] && mapRows[row + 1] ? [row + 1, 0] : [row, column + 1],
    ArrowUp: [row - 1, column],
    ArrowDown: [row + 1, column],
    PageUp: [row - page, column],
    PageDown: [row + page, column],
    Home: [0, 0],
    End: [mapRows.length, COLUMNS],
  }[event.key];
  if (event.altKey || (!to && event.key !== "Enter")) return;
  event.preventDefault();
  if (to) moveCursor(to[0], to[1]);
  else byId("show-call").click();
}

/** @param {string} state */
function moveToNext(state) {
  for (let step = 0; step <= mapRows.length && mapRows.length > 0; step++) {
    const row = (cursor.row + step) % mapRows.length;
    const column = mapRows[row].states.indexOf(state, step === 0 ? cursor.column + 1 : 0);
    if (column >= 0) return moveCursor(row, column);
  }
}

async function showSelection() {
  const asked = cursor;
  const row = mapRows[asked.row];
  byId("selection").hidden = !row;
  if (!row) return;
  const { group } = row;
  const index = row.offset + asked.column;
  write(byId("group"), `of ${count(group.states.length)} in ${groupTarget(group)}`);
  if (document.activeElement !== input("position")) input("position").value = String(index + 1);
  /** @type {Termination | undefined} */
  const found = await get("terminations", { gateway: group.gateway, group: group.name, offset: String(index), limit: "1" })
    .then(({ terminations }) => terminations[0], () => undefined);
  if (asked !== cursor) return;
  selected = found ? { target: `${group.gateway}:${found.termination}`, call: found.call } : null;
  const facts = found && [selected?.target, found.number, words(found.state), found.context && `context ${found.context}`];
  write(byId("termination"), facts?.filter(Boolean).join(" · ") ?? "Not known");
  input("show-call").disabled = !found?.call;
  for (const id of ["lamp-on", "lamp-off"]) byId(id).hidden = group.kind !== "lines";
}

// A call's ladder

/** @type {Parties | null} */
let shownCall = null;

/** @param {Parties} call */
function openCall(call) {
  shownCall = call;
  write(byId("call-title"), `Call ${parties(call)}`);
  write(byId("call-id"), call.id);
  write(byId("ladder-note"), "Loading…");
  byId("lanes").replaceChildren(...[place(call.incoming), "switch", place(call.outgoing)].map((name) => element("span", "", name)));
  byId("ladder").replaceChildren();
  dialog("call").showModal();
  return showLadder();
}

/** A text message as it was sent, and a binary one in hexadecimal. @param {string} hex */
function wireForm(hex) {
  const pairs = hex.match(/../g) ?? [];
  const isBinary = pairs[0] === "30";
  return isBinary ? pairs.join(" ") : new TextDecoder().decode(Uint8Array.from(pairs, (pair) => parseInt(pair, 16)));
}

/** @param {Message} message @param {Parties} call */
function rung({ time, gateway, flow, data, arrows }, { incoming, outgoing }) {
  const lanes = [element("div", "lane"), element("div", "lane")];
  const isLeft = gateway === incoming?.gateway;
  const heading = isLeft === (flow === "received") ? "right" : "left";
  const stranger = isLeft || gateway === outgoing?.gateway ? "" : `${gateway}: `;
  for (const { is_response, lines } of arrows) {
    const text = lines.map((line) => element("p", "", stranger + line));
    lanes[isLeft ? 0 : 1].append(element("div", `arrow ${heading} ${is_response ? "reply" : ""}`, ...text));
  }
  const summary = element("summary", "", element("time", "", time.slice(11, 23)), ...lanes);
  summary.title = `${flow === "sent" ? "To" : "From"} ${gateway}`;
  return element("details", "", summary, element("pre", "", wireForm(data)));
}

async function showLadder() {
  const [call, ladder] = [shownCall, byId("ladder")];
  if (!call || !dialog("call").open) return;
  try {
    /** @type {{messages: Message[]}} */
    const { messages } = await get("ladder", { call: call.id });
    if (call !== shownCall) return;
    const drawn = new Set(Array.from(ladder.children, (child) => child.getAttribute("data-key")));
    for (const message of messages) {
      const key = `${message.time} ${message.flow} ${message.data}`;
      if (!drawn.has(key)) ladder.appendChild(rung(message, call)).dataset.key = key;
    }
    const hint = ladder.hasChildNodes() ? "Select an arrow for its whole message." : "No messages.";
    write(byId("ladder-note"), `${hint} The switch keeps messages only while this page or a trace is open.`);
  } catch (error) {
    if (call === shownCall) write(byId("ladder-note"), reason(error));
  }
}

// Actions

/**
 * Shows a question, or with no `verb` a report. Resolves to whether the operator has agreed.
 * @param {string} title @param {string} text @param {{verb?: string, asksController?: boolean}} options
 * @returns {Promise<boolean>}
 */
async function ask(title, text, { verb = "", asksController = false } = {}) {
  const question = dialog("question");
  const closed = () => new Promise((resolve) => question.addEventListener("close", resolve, { once: true }));
  // A report that arrives late must not replace a question that is being read.
  while (question.open) await closed();
  write(byId("question-title"), title);
  write(byId("question-text"), text);
  write(byId("yes"), verb);
  write(byId("no"), verb ? "Cancel" : "Close");
  byId("yes").hidden = !verb;
  byId("question-field").hidden = !asksController;
  question.returnValue = "";
  question.showModal();
  await closed();
  return question.returnValue === "yes";
}

/**
 * Posts a change, and tells its outcome at the foot of the page. Resolves to the answer, or to null on failure.
 * @param {string} what @param {string} route @param {object} body @param {(answer: any) => string} outcome
 */
async function change(what, route, body, outcome = () => "done") {
  write(byId("outcome"), `${what}…`, "quiet");
  try {
    const answer = await request(route, { method: "POST", body: JSON.stringify(body) });
    write(byId("outcome"), `${what}: ${outcome(answer)}`, "");
    return answer;
  } catch (error) {
    write(byId("outcome"), `${what}: ${error instanceof Refusal ? `failed: ${error.message}` : "no answer, so the outcome is not known"}`, "bad");
    return null;
  } finally {
    void refresh();
  }
}

const block = (/** @type {string} */ target) => change(`Block ${target}`, "block", { target });
const unblock = (/** @type {string} */ target) => change(`Unblock ${target}`, "unblock", { target });
const drain = (/** @type {string} */ target) =>
  change(`Drain ${target}`, "drain", { target, wait_s: 10 }, ({ drained }) => `blocked, and ${drained ? "no call is left" : "calls are still up"}`);
const lamp = (/** @type {string} */ target, /** @type {boolean} */ on) =>
  change(`Message waiting ${on ? "on" : "off"} for ${target}`, "message-waiting", { target, on });

/** @param {Call} call */
async function release(call) {
  const text = `The call ${parties(call)} ends at once.\n${place(call.incoming)} → ${place(call.outgoing)}`;
  if (await ask("Release this call?", text, { verb: "Release" })) await change(`Release the call ${parties(call)}`, "release", { id: call.id });
}

/** @param {string} [gateway] All, if there is none. */
async function handOff(gateway) {
  const what = `Hand off ${gateway ?? "all gateways"}`;
  const text = gateway ? "The gateway and its answered calls go to the other controller." : "This switch stops once all have gone to the other controller.";
  if (!(await ask(`${what}?`, `${text}\nLeave its mId empty to use hand_off_to.`, { verb: "Hand off", asksController: true }))) return;
  await change(what, "hand-off", { gateway, to: input("to").value.trim() || undefined });
}

/** @param {Plan} answer */
function describePlan({ silent, plan }) {
  const steps = plan.slice(0, 1000).map((step) => step.summary);
  const more = plan.length > steps.length ? [`and ${count(plan.length - steps.length)} more`] : [];
  return [...silent.map((name) => `${name} has not answered.`), ...steps, ...more].join("\n") || "Recovery has nothing to do.";
}

async function audit() {
  /** @type {{gateways: {name: string, has_answered: boolean}[], plan: Plan["plan"]} | null} */
  const answer = await change("Audit", "audit", {});
  if (!answer) return;
  const silent = answer.gateways.filter((gateway) => !gateway.has_answered).map(({ name }) => name);
  await ask("Audit: what recovery would do", describePlan({ silent, plan: answer.plan }));
}

async function recover() {
  const answer = await change("Plan a recovery", "recover", { apply: false });
  if (!answer) return;
  const verb = answer.plan.length > 0 ? "Apply" : "";
  if (await ask(verb ? "Apply this plan? It can release calls" : "Recovery", describePlan(answer), { verb })) {
    await change("Recover", "recover", { apply: true }, describePlan);
  }
}

/** @param {string} leg */
async function openCallOfLeg(leg) {
  const { calls } = await get("calls", { search: leg, limit: "1" }).catch(() => ({ calls: [] }));
  if (calls[0]) await openCall(calls[0]);
  else write(byId("outcome"), "That call is no longer up.", "");
}

// Polling

let isPaused = false;
let lastContact = "";
let refreshes = 0;

/** @param {Status} status @returns {[text: string, style: string]} */
function accessNote(status) {
  if (status.authorized) return ["", ""];
  if (!status.has_token_file) return ["This switch has no token_file, so the page shows no calls and changes nothing.", "quiet"];
  if (sessionStorage.getItem("token")) return ["The token is wrong. Enter the line that is in the switch's token_file.", "bad"];
  return ["Enter the token to see calls and to make changes. It is kept for this tab only.", "quiet"];
}

/** Of refreshes that overlap, only the last one draws. */
async function refresh() {
  const turn = ++refreshes;
  let isLive = true;
  try {
    /** @type {[Status, {groups: Group[]}]} */
    const [status, { groups }] = await Promise.all([get("status"), get("states")]);
    if (turn !== refreshes) return;
    authorized = status.authorized;
    lastContact = clock(new Date().toISOString());
    document.title = `${status.mid} · mgc switch`;
    write(byId("identity"), `${status.mid} · version ${status.version}`);
    write(byId("banner"), ...accessNote(status));
    byId("sign-in").hidden = authorized || !status.has_token_file;
    byId("sign-out").hidden = !authorized;
    showGateways(status.gateways);
    showMap(groups);
    await Promise.all([showTraffic(), showSelection(), showLadder()]);
  } catch (error) {
    if (turn !== refreshes) return;
    isLive = false;
    const trouble = error instanceof Refusal ? `The switch refuses: ${error.message}.` : "The switch is unreachable.";
    write(byId("banner"), `${trouble} Trying again.${lastContact && ` What is shown is from ${lastContact} UTC.`}`, "bad");
  }
  if (!isLive) write(byId("link"), "no contact", "badge bad");
  else if (isPaused) write(byId("link"), "paused", "badge warn");
  else write(byId("link"), "live", "badge good");
  document.querySelector("main")?.classList.toggle("stale", !isLive);
  for (const controls of document.querySelectorAll("fieldset")) controls.disabled = !authorized || !isLive;
}

async function poll() {
  if (!isPaused) await refresh();
  setTimeout(poll, POLL_MS);
}

/** A fragment is never sent to a server. It is also taken out of the address bar. */
function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (token === null) return;
  sessionStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname);
}

// Wiring

for (const state of Object.keys(STATES)) {
  const sample = element("span", "cell");
  sample.dataset.state = state;
  sample.ariaHidden = "true";
  const button = element("button", "", sample, Object.assign(element("span", "", STATES[state]), { id: `total-${state}` }));
  button.title = "Go to the next";
  button.addEventListener("click", () => moveToNext(state));
  byId("legend").append(button);
}
for (const body of document.querySelectorAll("tbody")) body.closest("div")?.addEventListener("keydown", moveInTable);
for (const id of ["filter", "search"]) byId(id).addEventListener("input", refresh);
new ResizeObserver(drawMap).observe(byId("map"));
byId("map").addEventListener("scroll", drawMap);
byId("map").addEventListener("keydown", moveInMap);
byId("map").addEventListener("click", ({ target }) => {
  const [kind, row, column] = /** @type {Element} */ (target).id.split("-");
  if (kind === "cell") moveCursor(Number(row), Number(column));
});
byId("position").addEventListener("input", () => {
  const row = mapRows[cursor.row];
  const index = Math.min(Math.floor(input("position").valueAsNumber), row.group.states.length) - 1;
  if (index >= 0) moveCursor(cursor.row + Math.floor((index - row.offset) / COLUMNS), index % COLUMNS);
});
for (const [id, act] of Object.entries({ block, unblock, drain })) {
  onClick(id, () => selected && act(selected.target));
  onClick(`${id}-group`, () => act(groupTarget(mapRows[cursor.row].group)));
}
onClick("lamp-on", () => selected && lamp(selected.target, true));
onClick("lamp-off", () => selected && lamp(selected.target, false));
onClick("show-call", () => selected?.call && openCallOfLeg(selected.call));
onClick("reload", () => change("Reload the configuration", "reload", {}, ({ warnings }) => ["done", ...warnings].join("\n")));
onClick("audit", audit);
onClick("recover", recover);
onClick("hand-off", () => handOff());
onClick("no", () => dialog("question").close());
onClick("pause", () => {
  isPaused = !isPaused;
  write(byId("pause"), isPaused ? "Resume" : "Pause");
  return refresh();
});
onClick("sign-out", () => {
  sessionStorage.removeItem("token");
  location.reload();
});
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", input("token").value.trim());
  input("token").value = "";
  void refresh();
});
addEventListener("hashchange", takeTokenFromAddress);
takeTokenFromAddress();
void poll();
