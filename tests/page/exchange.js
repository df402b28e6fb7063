// A real `mgc switch` with simulated gateways, all on loopback.

import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

export const TOKEN = "0123456789abcdef+/0123456789abcdef";

/** @param {number[]} ports */
const configuration = ([controller, office, border]) => `
controller = { listen = "127.0.0.1:${controller}", mid = "<b>", monitor = "127.0.0.1:0", token_file = "token" }
gateway = [{ name = "office", mid = "[127.0.0.1]:${office}" }, { name = "border", mid = "[127.0.0.1]:${border}" }]
lines = [{ gateway = "office", terminations = "port/{1..48}", first_number = "2001" }]
trunks = [{ name = "<b>city</b>", gateway = "border", terminations = "span/1/{1..24}" }]
route = [{ prefix = "0", length = 8, strip = 1, trunks = "<b>city</b>" }]
`;

async function freePorts() {
  const sockets = [0, 1, 2].map(() => createSocket("udp4").bind(0, "127.0.0.1"));
  await Promise.all(sockets.map((socket) => once(socket, "listening")));
  const ports = sockets.map((socket) => socket.address().port);
  await Promise.all(sockets.map((socket) => once(socket.close(), "close")));
  return ports;
}

export async function startExchange() {
  const directory = mkdtempSync(join(tmpdir(), "mgc-page-"));
  const file = join(directory, "switch.toml");
  writeFileSync(file, configuration(await freePorts()));
  writeFileSync(join(directory, "token"), `${TOKEN}\n`, { mode: 0o600 });

  const start = (/** @type {string} */ command) => {
    const child = spawn(process.env.MGC_BIN ?? "mgc", [command, "--config", file], { stdio: ["pipe", "pipe", "inherit"] });
    process.on("exit", () => child.kill("SIGKILL"));
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    const until = async (/** @type {string} */ event) => {
      for (let line = await lines.next(); !line.done; line = await lines.next()) {
        const report = JSON.parse(line.value);
        if (report.event === event) return report;
        if (report.event === "missed") throw new Error(line.value);
      }
      throw new Error(`mgc ${command} has stopped`);
    };
    return { child, until };
  };
  const controller = start("switch");
  const { monitor } = await controller.until("listening");
  const gateways = start("sim");

  return {
    url: `http://${monitor}/`,
    file,
    /** Runs commands of `mgc sim`, and fails if an expectation is not met. @param {string[]} commands */
    async simulate(...commands) {
      gateways.child.stdin.write([...commands, "status", ""].join("\n"));
      // Each of the two gateways reports its status.
      await gateways.until("status");
      await gateways.until("status");
    },
    stop() {
      for (const { child } of [controller, gateways]) child.kill("SIGKILL");
      rmSync(directory, { recursive: true, force: true });
    },
  };
}
