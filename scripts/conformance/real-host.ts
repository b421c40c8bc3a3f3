// Has a tree's real host load one of its plugins. Unpacked packages expect to be installed, so they are laid over
// /usr and /etc in a mount namespace that only the host sees. That takes no privilege, only user namespaces.

import { existsSync } from "node:fs";
import type { Workspace } from "../../test/harness/workspace";

/** Each folder of a package, and where it goes on a system whose /bin and /lib are links into /usr. */
const OVERLAYS = { etc: "/etc", usr: "/usr", bin: "/usr/bin", sbin: "/usr/sbin", lib: "/usr/lib" };
/** PostgreSQL refuses to run as root. */
const AS_NOBODY = "unshare --map-user=65534 --map-group=65534";

/** `script` finds the plugin, at the path that the host sees, in $PLUGIN. Every reference is bound at once. */
export function runRealHost(w: Workspace, tree: string, plugin: string, script: string) {
  const isPackage = existsSync(`${tree}/usr`);
  const mounts = Object.entries(isPackage ? OVERLAYS : {})
    .filter(([folder]) => existsSync(`${tree}/${folder}`))
    .map(([folder, target]) => `mount -t overlay overlay -o "lowerdir=$TREE/${folder}:${target}" ${target}`);
  const env = {
    PATH: "/usr/bin:/usr/sbin",
    HOME: w.dir,
    NODE: process.execPath,
    TREE: tree,
    PLUGIN: isPackage ? plugin.slice(tree.length) : plugin,
    LD_BIND_NOW: "1",
  };
  const steps = [...mounts, `exec ${AS_NOBODY} bash -ec "$0"`].join("\n");
  const { status, stdout, stderr } = w.run("unshare", ["--map-root-user", "--mount", "sh", "-ec", steps, script], {
    env,
  });
  return { loads: status === 0, output: `${stdout}${stderr}`.trim() };
}
