/** How a connection is encrypted and logs in. What cannot be honoured is refused. */
import { UsageError } from "../../base/errors.ts";
import { statIfVisible } from "../../platform/files.ts";
import { nameIn, type Parameters } from "../net/parameters.ts";
import { filesIn, type Tls, tlsFrom } from "../net/tls.ts";
import { type TlsMode, tlsModeOf } from "../net/tls_mode.ts";
import { inHome } from "./home.ts";

const AUTH_METHODS = ["password", "md5", "gss", "sspi", "scram-sha-256", "oauth", "none"];
const USUAL_FILES = {
  sslrootcert: "root.crt",
  sslcert: "postgresql.crt",
  sslkey: "postgresql.key",
  sslcrl: "root.crl",
};

/** In the order to try them; `undefined` is no encryption. */
export async function tlsAttempts(parameters: Parameters): Promise<(Tls | undefined)[]> {
  const mode = modeIn(parameters);
  if (mode === "disable") return [undefined];
  if (parameters.isOn("sslsni") === false) {
    parameters.refuse("sslsni", "the host's name is always sent");
  }
  const certMode = parameters.choice("sslcertmode", ["disable", "allow", "require"]);
  if (certMode === "require") {
    parameters.refuse("sslcertmode", "whether the server asked for a certificate is not known");
  }

  addUsualFiles(parameters, ["sslrootcert", "sslcert", "sslkey"]);
  const files = filesIn(parameters);
  // Whatever the mode, libpq checks the authority if it has been given one.
  const verify = mode === "verify-full"
    ? "identity"
    : mode === "verify-ca" || files.authorities.length > 0
    ? "authority"
    : "nothing";
  if (verify !== "nothing" && !parameters.get("sslcrldir")) addUsualFiles(parameters, ["sslcrl"]);
  const cert = certMode === "disable" ? undefined : files.cert;
  const tls = await tlsFrom(verify, { ...files, cert }, parameters);
  return mode === "allow" ? [undefined, tls] : mode === "prefer" ? [tls, undefined] : [tls];
}

/** For the driver, by its names. */
export function loginOptions(parameters: Parameters, overSocket: boolean): object {
  if (parameters.choice("gssencmode", ["disable", "allow", "prefer", "require"]) === "require") {
    parameters.refuse("gssencmode", "GSSAPI is not supported");
  }
  if (overSocket && parameters.get("requirepeer")) {
    parameters.refuse("requirepeer", "the user that a server runs as cannot be learnt");
  }
  if ((parameters.get("min_protocol_version") ?? "3.0") !== "3.0") {
    parameters.refuse("min_protocol_version", "only version 3.0 is spoken");
  }
  const sslnegotiation = parameters.choice("sslnegotiation", ["postgres", "direct"]) ?? "postgres";
  if (sslnegotiation === "direct" && /^(disable|allow|prefer)$/.test(modeIn(parameters))) {
    parameters.refuse("sslnegotiation", "it needs sslmode=require or a stricter mode");
  }
  return {
    sslnegotiation,
    channel_binding: parameters.choice("channel_binding", ["disable", "prefer", "require"]),
    require_auth: authMethodsIn(parameters),
  };
}

function modeIn(parameters: Parameters): TlsMode {
  const usesSystemRoots = parameters.get("sslrootcert") === "system";
  const given = parameters.get("sslmode") ?? (usesSystemRoots ? "verify-full" : "prefer");
  const mode = tlsModeOf(nameIn("sslmode", parameters.originOf("sslmode")), given);
  if (!usesSystemRoots) return mode;
  if (mode !== "on") parameters.choice("sslmode", ["verify-full"]);
  return "verify-full";
}

function addUsualFiles(parameters: Parameters, keys: (keyof typeof USUAL_FILES)[]): void {
  for (const key of keys) {
    const path = inHome(`.postgresql/${USUAL_FILES[key]}`, USUAL_FILES[key]);
    if (statIfVisible(path)) parameters.fill([[key, path]], "the defaults");
  }
}

function authMethodsIn(parameters: Parameters): string | undefined {
  const methods = parameters.get("require_auth")?.split(",");
  if (!methods) return undefined;
  const not = methods[0].startsWith("!") ? "!" : "";
  if (!methods.every((method) => AUTH_METHODS.some((known) => method === not + known))) {
    throw new UsageError(`The connection's require_auth cannot be "${methods}".`, {
      hint: `List some of ${AUTH_METHODS.join(", ")}, either all with a ! before them or none.`,
    });
  }
  // The driver neither speaks OAuth nor knows the word.
  const spoken = methods.filter((method) => method !== `${not}oauth`).join(",");
  return spoken || (not ? "!gss" : parameters.refuse("require_auth", "OAuth is not supported"));
}
