/** A real server, which lasts no longer than its test. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const STOP_MILLISECONDS = 30000;

const root = mkdtempSync(join(tmpdir(), "shapedex-js-"));
process.once("exit", () => rmSync(root, { recursive: true }));

/** A folder that is removed at the exit, when the servers that use it have stopped. */
export const makeScratch = () => mkdtempSync(join(root, "test-"));

/** The test fails if the server does not stop cleanly. */
export async function serve(t, data, flags = [], address = "127.0.0.1:0") {
  const server = spawn(process.env.SHAPEDEX_BINARY, ["serve", "--data", data, "--listen", address, ...flags],
    { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(server, "exit");
  async function stop() {
    server.kill();
    const stuck = setTimeout(() => server.kill("SIGKILL"), STOP_MILLISECONDS);
    const [status] = await exited;
    clearTimeout(stuck);
    assert.equal(status, 0);
  }
  t.after(stop);
  const [greeting] = await Promise.race([once(server.stdout, "data"), exited]);
  assert.match(String(greeting), /^listening on /);
  return { url: String(greeting).trim().split(" ").at(-1), stop };
}
