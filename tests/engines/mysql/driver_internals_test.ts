/** These fail when the driver changes what we use beyond its public interface. */
import assert from "node:assert/strict";
import mysql from "mysql2";
import {
  fixCharset,
  interject,
  serverStatus,
  useTls,
} from "../../../lib/engines/mysql/driver_internals.ts";
import { testEachEngine } from "../../support/databases.ts";

const [IN_TRANSACTION, UTF8MB4] = [1, 45];

function driverFor(db) {
  const driver = mysql.createConnection({ uri: db.connection, rowsAsArray: true });
  driver.on("error", () => {});
  const value = async (sql) => (await driver.promise().query(sql))[0][0]?.at(-1);
  return { driver, value, [Symbol.dispose]: () => driver.destroy() };
}

testEachEngine("the driver keeps the server's status", async (db) => {
  using opened = driverFor(db);
  await opened.value("START TRANSACTION");
  assert.equal(serverStatus(opened.driver) & IN_TRANSACTION, 1);
  await opened.value("COMMIT");
  assert.equal(serverStatus(opened.driver) & IN_TRANSACTION, 0);
}, ["mysql"]);

testEachEngine("SQL can be sent past the driver's queue", async (db) => {
  using opened = driverFor(db);
  await opened.value("DO 0");
  assert.equal(opened.driver._adoptServerSequenceId, false);
  interject(opened.driver, "SELECT 'first'");
  assert.equal(await opened.value("SELECT 'second'"), "first");
}, ["mysql"]);

testEachEngine(
  "after SET NAMES the driver sends the same bytes, and no query of its own",
  async (db) => {
    using opened = driverFor(db);
    assert.ok("_clientCharsetUnknown" in opened.driver);
    fixCharset(opened.driver, () => UTF8MB4);
    await opened.value("SET session_track_system_variables = ''");
    const questions = async () => Number(await opened.value("SHOW STATUS LIKE 'Questions'"));
    const before = await questions();
    await opened.value("SET NAMES latin1");
    assert.equal(await opened.value("SELECT HEX('é')"), "C3A9");
    assert.equal(await questions() - before, 3);
    await opened.value("SET session_track_system_variables = '*'");
    await opened.value("SET NAMES latin1");
    assert.equal(await opened.value("SELECT HEX('é')"), "C3A9");
  },
  ["mysql"],
);

testEachEngine("the driver has what optional TLS and our own verification rest on", async (db) => {
  using opened = driverFor(db);
  assert.equal(typeof opened.driver.startTLS, "function");
  useTls(opened.driver, { options: { rejectUnauthorized: false }, isOptional: true, faultOf() {} });
  assert.equal(await opened.value("SELECT 1"), 1);
  assert.ok(Object.hasOwn(opened.driver, "startTLS"));
  assert.ok(Object.getOwnPropertyDescriptor(opened.driver.config, "ssl").get);
  assert.equal(typeof opened.driver.serverCapabilityFlags, "number");
  assert.equal(typeof opened.driver.stream.write, "function");
}, ["mysql"]);
