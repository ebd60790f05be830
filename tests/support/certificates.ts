import { join } from "node:path";
import { folder } from "./folder.ts";
import { execute, findProgram, PATH } from "./servers/programs.ts";

export const OPENSSL = findProgram("openssl", PATH);

const CONFIG = "[req]\ndistinguished_name = name\n[name]\n" +
  "[ca]\ndefault_ca = lists\n[lists]\ndatabase = index\ndefault_md = sha256\nunique_subject = no\n";
const AUTHORITY = "basicConstraints=critical,CA:TRUE";
const NAMES = "subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1";

export interface Certificates {
  path(file: string): string;
  text(...files: string[]): string;
}

/** Makes keys and certificates of the kinds that guides tell operators to make. */
export async function makeCertificates(): Promise<Certificates> {
  const files = folder({ "openssl.cnf": CONFIG });
  const env = { OPENSSL_CONF: join(files.path, "openssl.cnf") };
  const openssl = (line: string): Promise<string> =>
    execute({ program: OPENSSL!, args: line.split(" "), cwd: files.path, env });

  let serial = 0x7e;

  function selfSigned(name: string, key: string, subject: string): Promise<string> {
    return openssl(
      `req -x509 -key ${key}.key -subj /CN=${subject} -addext ${AUTHORITY} -out ${name}.crt`,
    );
  }

  async function issue(
    name: string,
    extension: string,
    { by = "ca", key = "server", subject = "localhost", more = "-days 2" } = {},
  ): Promise<void> {
    files.write(`${name}.ext`, extension);
    await openssl(`req -new -key ${key}.key -subj /CN=${subject} -out ${name}.csr`);
    const common =
      `-in ${name}.csr -CA ${by}.crt -CAkey ${by}.key -set_serial ${++serial} -out ${name}.crt`;
    if (extension) await openssl(`x509 -req ${common} -extfile ${name}.ext ${more}`);
    // OpenSSL makes version 1 unasked before 3.2, and has a flag for it since.
    else await openssl(`req -x509v1 ${common}`).catch(() => openssl(`x509 -req ${common}`));
  }

  async function revoke(list: string, by: string, names: string[], dates = "-crldays 2") {
    files.write("index", "");
    const common = `ca -keyfile ${by}.key -cert ${by}.crt`;
    for (const name of names) await openssl(`${common} -revoke ${name}.crt`);
    await openssl(`${common} -gencrl ${dates} -out ${list}.crl`);
  }

  await Promise.all([
    openssl("genpkey -algorithm RSA -out ca.key"),
    ...["other", "middle", "server", "client"].map((name) =>
      openssl(`genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out ${name}.key`)
    ),
  ]);
  await Promise.all([
    selfSigned("ca", "ca", "authority"),
    // The same name, so that only the signature tells the two apart.
    selfSigned("other", "other", "authority"),
    selfSigned("self", "server", "localhost"),
    openssl("pkey -in client.key -aes256 -passout pass:phrase -out locked.key"),
  ]);
  await issue("middle", AUTHORITY, { key: "middle", subject: "middle" });
  await Promise.all([
    issue("good", NAMES),
    issue("deep", NAMES, { by: "middle" }),
    issue("pss", NAMES, { more: "-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest" }),
    issue("elsewhere", "subjectAltName=DNS:db.example.com"),
    issue("cn", "basicConstraints=CA:FALSE"),
    issue("cn-address", "basicConstraints=CA:FALSE", { subject: "127.0.0.1" }),
    issue("v1", ""),
    issue("client", "", { key: "client", subject: "certified" }),
  ]);
  await revoke("none", "ca", []);
  await revoke("good", "ca", ["good", "elsewhere"]);
  await revoke("middle", "ca", ["middle"]);
  await revoke("below-middle", "middle", []);
  await revoke("forged", "other", []);
  await revoke("stale", "ca", [], "-crl_lastupdate 200101000000Z -crl_nextupdate 200102000000Z");
  await revoke(
    "early",
    "ca",
    [],
    "-crl_lastupdate 20990101000000Z -crl_nextupdate 20990102000000Z",
  );
  const path = (file: string): string => join(files.path, file);
  return { path, text: (...all) => all.map((file) => Deno.readTextFileSync(path(file))).join("") };
}
