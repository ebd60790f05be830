import { deepEqual, doesNotMatch, equal, match, ok, rejects } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { migrate } from "../../../mod.ts";
import { folder } from "../../support/cli.ts";
import { testEachEngine } from "../../support/databases.ts";

const COM_QUERY = 3;
const WANTS_FILE = 0xfb;

const load = (path: string) => `LOAD DATA LOCAL INFILE '${path}' INTO TABLE t;`;

/** Passes all to the real server, but answers the chosen statement by asking for a file. */
async function hostileServer(real: URL, trigger: RegExp, path: string) {
  const packet = (sequence: number, ...payload: number[]) =>
    Buffer.from([payload.length & 0xff, payload.length >> 8, 0, sequence, ...payload]);
  const sockets: Socket[] = [];
  const seen = { asked: false, received: "" };
  const listener = createServer((client) => {
    const server = connect(Number(real.port), real.hostname);
    let isAsking = false;
    sockets.push(client.on("error", () => {}), server.on("error", () => {}));
    server.pipe(client);
    client.on("end", () => server.end()).on("data", (bytes: Buffer) => {
      seen.received += bytes.toString();
      if (isAsking) {
        isAsking = bytes.readUIntLE(bytes.length - 4, 3) !== 0;
        if (!isAsking) client.write(packet(bytes.at(-1)! + 1, 0, 0, 0, 2, 0, 0, 0));
      } else if (!seen.asked && bytes[4] === COM_QUERY && trigger.test(bytes.toString())) {
        isAsking = seen.asked = true;
        client.write(packet(1, WANTS_FILE, ...Buffer.from(path)));
      } else server.write(bytes);
    });
  });
  await new Promise<void>((resolve) => listener.listen(0, "127.0.0.1", resolve));
  const host = `127.0.0.1:${(listener.address() as AddressInfo).port}`;
  return {
    seen,
    connection: Object.assign(new URL(real), { host, search: "ssl-mode=DISABLED" }).href,
    async [Symbol.asyncDispose]() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => listener.close(resolve));
    },
  };
}

testEachEngine("LOAD DATA LOCAL sends the file that it names", async (db) => {
  const { path } = folder({ "plain.tsv": "1\n", "it's é\\.tsv": "2\n" });
  const migrations = folder({
    "1.sql": "CREATE TABLE t (n int);",
    "2.sql": load(`${path}/plain.tsv`) + load(`${path}/it\\'s é\\\\.tsv`),
    "3.sql": `INSERT INTO t VALUES (3); ${load(`${path}/absent.tsv`)}`,
  }).path;
  await rejects(migrate({ connection: db.connection, migrations }), {
    code: "migration",
    message: /no such file.*absent.tsv/i,
  });
  deepEqual(await db.rows("SELECT n FROM t ORDER BY n"), [["1"], ["2"]]);
}, ["mysql"]);

testEachEngine("a server that asks for any other file gets nothing", async (db) => {
  const files = folder({ "named.tsv": "1\n", "private.txt": "do not send" }).path;
  const [named, other] = [join(files, "named.tsv"), join(files, "private.txt")];
  const migrations = folder({ "1.sql": `INSERT INTO t VALUES (0) /* ${other} */; ${load(named)}` });
  await db.exec("CREATE TABLE t (n int)");
  for (const trigger of [/LOAD DATA/, /INSERT INTO t /, /@@sql_mode/, /START TRANSACTION/]) {
    await using hostile = await hostileServer(new URL(db.connection), trigger, other);
    const outcome = await migrate({ connection: hostile.connection, migrations: migrations.path })
      .then(() => "done", (error) => error.message);
    ok(hostile.seen.asked);
    doesNotMatch(hostile.seen.received, /do not send/);
    match(outcome, /asked for .*private.txt, which the statement does not name/);
    equal(await db.value("SELECT count(*) FROM t"), "0");
  }
}, ["mysql"]);
