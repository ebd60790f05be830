import { deepEqual, equal, match, ok } from "node:assert/strict";
import { join } from "node:path";
import { migrate, validate } from "../../mod.ts";
import { COMMAND, folder, project, run } from "../support/cli.ts";
import { connect } from "../support/clients.ts";
import { createDatabase } from "../support/databases.ts";
import { loopbacksOf, tryConnection } from "../support/network.ts";
import { needing } from "../support/features.ts";
import { canStartServer, freePort, startServer } from "../support/servers.ts";
import { findProgram, PATH } from "../support/servers/programs.ts";

const FILES = { "1_t.sql": "CREATE TABLE t (n int);" };
const migrations = folder(FILES).path;
const PASSWORDS = ["p@ss:/w?o#r%d &=+'\"\\", "пароль🔑", "cafe\u0301\u00a0ﬁn", ","];
const HBA = `
  host all postgres all trust
  local all postgres trust
  host all all all scram-sha-256
  local all all scram-sha-256`;

for (const engine of ["postgresql", "mysql"] as const) {
  const isPostgres = engine === "postgresql";
  const loopbacks = loopbacksOf(engine);

  Deno.test(`connecting (${engine})`, { ignore: !canStartServer(engine) }, async (t) => {
    await using server = await startServer(engine, {
      hba: HBA,
      settings: isPostgres
        ? { listen_addresses: `${loopbacks}` }
        : { bind_address: `${loopbacks}`, loose_ssl: "OFF", tls_version: "" },
    });
    const { port, socket } = server;
    const admin = isPostgres ? "postgres" : "root";
    const url = (login: string, name: string) =>
      `${engine}://${login}@127.0.0.1:${port}/${name}${isPostgres ? "" : "?get-server-public-key"}`;
    const db = await createDatabase(engine, server);
    const { name } = db;

    async function createUser(user: string, password: string) {
      const literal = password.replace(isPostgres ? /'/g : /['\\]/g, "$&$&");
      await db.exec(
        isPostgres
          ? `CREATE USER ${user} PASSWORD '${literal}';
             GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${user}`
          : `CREATE USER ${user} IDENTIFIED BY '${literal}'; GRANT SELECT ON ${name}.* TO ${user}`,
      );
    }
    async function succeeds(args: string[], env: Record<string, string> = {}) {
      const { code, stderr } = await run(["status", "--check", "-m", migrations, ...args], { env });
      equal(code, 0, stderr);
    }

    await migrate({ connection: db.connection, migrations });
    await createUser("reader", "hunter2");

    await t.step("every form reaches the server", async () => {
      // After one login, MySQL 8 needs no key.
      equal(await tryConnection(url("reader:hunter2", name)), "ok");
      const forms = [
        `${admin}::${name}:tcp:127.0.0.1:${port}`,
        `reader:hunter2:${name}:tcp:localhost:${port}:3`,
        `reader:hunter2:${name}:socket:${socket}${isPostgres ? `/.s.PGSQL.${port}` : ""}:3`,
        `${engine}://reader:hunter2@${encodeURIComponent(socket)}:${port}/${name}`,
        `${engine}://reader:hunter2@:${port}/${name}?${isPostgres ? "host" : "socket"}=${socket}`,
        ...loopbacks.includes("::1") ? [`${engine}://reader:hunter2@[::1]:${port}/${name}`] : [],
        ...isPostgres ? [`host=${socket} port=${port} user=postgres dbname=${name}`] : [],
      ];
      for (const form of forms) equal(await tryConnection(form, { database: engine }), "ok", form);
    });

    await t.step("awkward passwords, in a URL and in a file", async () => {
      for (const [index, password] of PASSWORDS.entries()) {
        const user = `user${index}`;
        await createUser(user, password);
        equal(await tryConnection(url(`${user}:${encodeURIComponent(password)}`, name)), "ok");
        const passwordFile = join(folder({ file: `\ufeff${password}\r\n` }).path, "file");
        equal(await tryConnection(url(`${user}:outranked`, name), { passwordFile }), "ok");
      }
    });

    await t.step("a user who may only read the ledger can run status and validate", async () => {
      await createUser("least", "hunter2");
      if (!isPostgres) {
        await db.exec(`REVOKE SELECT ON ${name}.* FROM least;
                       GRANT SELECT ON ${name}.migrations_history TO least`);
      } else {
        await db.exec(`REVOKE ALL ON t FROM least;
                       ALTER USER least SET default_transaction_read_only = on`);
      }
      const connection = url("least:hunter2", name);
      await succeeds(["-c", connection]);
      deepEqual((await validate({ connection, migrations })).findings, []);
    });

    await t.step("a refusal is one message, and exit 1", async () => {
      const cases = {
        [url("reader:wrong", name)]: /(authentication failed|Access denied).*\n.*the password/,
        [url(admin, "absent")]: /absent.*\n.*migrate --create/,
        [`${engine}://u@127.0.0.1:${freePort()}/d`]: /connection was refused.*\n.*--wait/,
      };
      await Promise.all(
        Object.entries(cases).map(async ([connection, expected]) => {
          const { code, stdout, stderr } = await project({ connection }, FILES).run();
          deepEqual([code, stdout], [1, ""]);
          match(stderr, /^error: Cannot connect to .*\n {2}hint: .*\n$/);
          match(stderr, expected);
        }),
      );
      match(await tryConnection(url(admin, "absent")), /--create/);
      match(
        await tryConnection(`${engine}://u@${encodeURIComponent(migrations)}%2Fx/d`),
        /no such/,
      );
    });

    await t.step("no mode that needs TLS goes without", async () => {
      const modes = isPostgres
        ? ["sslmode=require", "sslmode=verify-full"]
        : ["ssl-mode=REQUIRED", "ssl-mode=VERIFY_IDENTITY"];
      for (const mode of modes) {
        match(await tryConnection(`${db.connection}?${mode}`), /the server does not offer TLS/);
      }
    });

    await t.step("six runners create one database", async () => {
      const options = { connection: url(admin, "New%20One"), migrations, create: true };
      await Promise.all(Array.from({ length: 6 }, () => migrate(options)));
      await using created = await connect(engine, options.connection);
      deepEqual(await created.rows("SELECT name FROM migrations_history"), [["1_t.sql"]]);
    });

    if (isPostgres) {
      await t.step("the PG variables fill in what the connection leaves out", async () => {
        const env = { PGHOST: socket, PGPORT: `${port}`, PGUSER: "reader", PGDATABASE: name };
        const [, , service] = await Promise.all([
          succeeds(["-c", "postgresql://"], {
            ...env,
            PGPASSWORD: "hunter2",
            PGTARGETSESSIONATTRS: "any",
          }),
          succeeds(["-c", url("reader:hunter2", name)], { PGPORT: "1", PGPASSWORD: "wrong" }),
          run(["status", "-m", migrations, "-c", "postgresql://"], {
            env: { ...env, PGSERVICE: "prod" },
          }),
        ]);
        equal(service.code, 2);
        match(service.stderr, /no service "prod"/);
      });

      await t.step("the password file", async () => {
        const home = folder({
          ".pgpass": `#*:*:*:*:wrong\n*:1:*:*:wrong\n${socket}:*:*:reader:hunter2\n` +
            `127.0.0.1:${port}:${name}:user0:${PASSWORDS[0].replace(/[:\\]/g, "\\$&")}\r\n`,
        }).path;
        const passfile = join(home, ".pgpass");
        const as = (user: string) => tryConnection(`${url(user, name)}?passfile=${passfile}`);
        Deno.chmodSync(passfile, 0o644);
        match(await as("user0"), /others may read .*chmod 600/);
        Deno.chmodSync(passfile, 0o600);
        equal(await as("user0"), "ok");
        match(await as("reader"), /asks for a password for reader, and none was given/);
        const overSocket = `host=${socket} port=${port} user=reader dbname=${name}`;
        await succeeds(["-c", overSocket], { PGPASSFILE: passfile });
        // Only the default socket goes by that name.
        Deno.writeTextFileSync(passfile, "localhost:*:*:reader:hunter2\n");
        match(await tryConnection(`${overSocket} passfile=${passfile}`), /none was given/);
        const unnamed = `port=${port} user=reader dbname=${name} passfile=${passfile}`;
        equal(await tryConnection(unnamed), "ok");
      });

      await t.step("several hosts are tried in order, for the kind of server wanted", async () => {
        const hosts = (more: string) =>
          tryConnection(
            `host=${migrations},127.0.0.1,${socket} port=1,${freePort()},${port} ` +
              `user=postgres dbname=${name} ${more}`,
          );
        equal(await hosts("target_session_attrs=read-write"), "ok");
        equal(await hosts("target_session_attrs=prefer-standby"), "ok");
        match(await hosts("target_session_attrs=standby"), /no server there is standby/);
      });

      await t.step({
        ...needing(engine, "a run opens two connections, and status one", "session statistics"),
        fn: async () => {
          await using fresh = await createDatabase(engine, server);
          const sessions = async () => {
            const others = `SELECT count(*) FROM pg_stat_activity
                          WHERE datname = current_database() AND pid <> pg_backend_pid()`;
            while (await fresh.value(others) !== "0");
            return await fresh.value(
              "SELECT sessions FROM pg_stat_database WHERE datname = current_database()",
            );
          };
          await fresh.exec("SELECT pg_stat_force_next_flush()");
          const before = Number(await sessions());
          equal(await tryConnection(fresh.connection), "ok");
          equal(await sessions(), `${before + 1}`);
          await migrate({ connection: fresh.connection, migrations });
          equal(await sessions(), `${before + 3}`);
        },
      });

      await t.step("a full server is reported with its own words", async () => {
        await createUser("crowded", "hunter2");
        await db.exec("ALTER USER crowded CONNECTION LIMIT 0");
        // With no timeout, the driver alone would try for ever.
        const connection = `${url("crowded:hunter2", name)}?connect_timeout=0`;
        match(await tryConnection(connection), /too many connections.*--wait/);
      });
    } else {
      await t.step(
        "MYSQL_PWD",
        () => succeeds(["-c", url("reader", name)], { MYSQL_PWD: "hunter2" }),
      );

      await t.step("a server without TLS sees no aborted connection", async () => {
        const aborted = () => db.rows("SHOW GLOBAL STATUS LIKE 'Aborted_connects'");
        const before = await aborted();
        equal(await tryConnection(db.connection), "ok");
        deepEqual(await aborted(), before);
      });
    }

    await t.step("--wait outlasts a server that is down, but not a wrong password", async () => {
      match(await tryConnection(url("reader:wrong", name), { wait: 600_000 }), /the password/);
      await db[Symbol.asyncDispose]();
      await server.kill();
      const target = project({ connection: url(admin, "later") }, FILES);
      const waiting = target.start("--wait", "2m", "--create");
      await waiting.waitFor(/Waiting for the server/);
      match(await tryConnection(server.url, { wait: 50 }), /connection was refused/);
      await server.restart();
      const { code, stdout, stderr } = await waiting.result;
      equal(code, 0, stderr);
      match(stdout, /applied +1_t.sql/);
    });
  });
}

Deno.test("a flag outranks a variable, that an env file, and all of them DATABASE_URL", async () => {
  async function chosen(args: string[], env: Record<string, string>, file = "") {
    const cwd = folder({ ".env": file }).path;
    await run(["-m", migrations, "--env-file", ".env", ...args], { cwd, env });
    return [...Deno.readDirSync(cwd)].map(({ name }) => name).filter((name) => name !== ".env");
  }
  const url = { DATABASE_URL: "sqlite:url.db" };
  const both = { ...url, MUTASTRUCTURA_CONNECTION: "variable.db" };
  const file = '\ufeffexport MUTASTRUCTURA_CONNECTION="file.db" # here\r\n';
  deepEqual(
    await Promise.all([
      chosen(["-c", "flag.db"], both, file),
      chosen([], both, file),
      chosen([], url, file),
      chosen([], url, "DATABASE_URL=file.db"),
    ]),
    [["flag.db"], ["variable.db"], ["file.db"], ["url.db"]],
  );
});

Deno.test("what is no SQLite database is refused, and left as it is", async () => {
  const { path } = folder({
    "notes.txt": "not a database, though long enough to be taken for one",
  });
  Deno.symlinkSync("loop", join(path, "loop"));
  const cases = {
    "notes.txt": /not a database.*\n.*names a SQLite file/,
    "absent/app.db": /Cannot open the folder.*\n.*--create/,
    "absent/": /is a folder/,
    "notes.txt/app.db": /Not a directory/,
    "loop": /symbolic links/,
  };
  await Promise.all(
    Object.entries(cases).map(async ([file, expected]) => {
      const { code, stderr } = await run(["-c", `${path}/${file}`, "-m", migrations]);
      equal(code, 1, stderr);
      match(stderr, expected);
    }),
  );
  deepEqual([...Deno.readDirSync(path)].map(({ name }) => name).sort(), ["loop", "notes.txt"]);
  ok(Deno.readTextFileSync(join(path, "notes.txt")).startsWith("not a database"));
  await migrate({ connection: `${path}/absent/app.db`, migrations, create: true });
  ok(Deno.statSync(`${path}/absent/app.db`).isFile);
});

/** Without these capabilities, root is bound by a file's mode as any user is. */
const UNPRIVILEGED = Deno.uid() === 0
  ? [findProgram("setpriv", PATH), "--bounding-set=-dac_override,-dac_read_search"]
  : [];

Deno.test("a SQLite file that the user may not write, or see", {
  ignore: UNPRIVILEGED.includes(undefined),
}, async () => {
  const [{ path }, source] = [folder(), folder(FILES)];
  const file = join(path, "app.db");
  await migrate({ connection: file, migrations: source.path });
  source.write("2_u.sql", "CREATE TABLE u (n int);");
  const before = Deno.readFileSync(file);

  async function attempt(command: string, modes: { folder: number; file: number }) {
    Deno.chmodSync(file, modes.file);
    Deno.chmodSync(path, modes.folder);
    const [program, ...args] = [...UNPRIVILEGED as string[], ...COMMAND, command];
    args.push("-c", file, "-m", source.path);
    const { code, stderr } = await new Deno.Command(program, { args }).output();
    Deno.chmodSync(path, 0o700);
    return `${code} ${new TextDecoder().decode(stderr)}`;
  }
  match(await attempt("migrate", { folder: 0o700, file: 0o400 }), /^1 error: .*readonly database/);
  match(await attempt("migrate", { folder: 0o500, file: 0o600 }), /^1 error: .*Permission denied/);
  equal(await attempt("status", { folder: 0o500, file: 0o400 }), "0 ");
  match(await attempt("status", { folder: 0o600, file: 0o600 }), /^1 error: .*Permission denied/);
  deepEqual(Deno.readFileSync(file), before);
  deepEqual([...Deno.readDirSync(path)].map(({ name }) => name), ["app.db"]);
});
