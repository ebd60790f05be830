import { type Command, command, type Settings } from "../command.ts";

export const COMPLETIONS: Command = command({
  summary: "Print completions for bash, zsh or fish",
  argument: { name: "SHELL", choices: ["bash", "zsh", "fish"] },
  flags: [],
  examples: ["bash > ~/.local/share/bash-completion/completions/mutastructura"],
  needsNoProject: true,
  async call({ name }: Settings, commands) {
    const { completionsFor } = await import("../completions.ts");
    return { script: completionsFor(name, commands) };
  },
  report: ({ script }) => script,
});
