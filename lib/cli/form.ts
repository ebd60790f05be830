/** How this copy was installed. The forms that share the bundle say so through their launchers. */
export function form(): string {
  if (Deno.build.standalone) return "native executable";
  return Deno.env.get("MUTASTRUCTURA_FORM") ?? "source";
}
