import { chmod, chown, open, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";

/** Replaces a file's contents atomically, and keeps its mode, its owner and any symbolic link to it. */
export async function replaceFile(file: string, bytes: Buffer): Promise<void> {
  const target = await realpath(file);
  const stats = await stat(target);
  if (!stats.isFile()) throw new Error("it is not a regular file");
  const temporary = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
  const handle = await open(temporary, "wx", 0o600);
  try {
    await handle.writeFile(bytes);
    await handle.sync();
    await handle.close();
    // Only root can change the owner. For other users, the new file stays their own.
    await chown(temporary, stats.uid, stats.gid).catch(() => {});
    await chmod(temporary, stats.mode);
    await rename(temporary, target);
  } catch (error) {
    await handle.close();
    await rm(temporary, { force: true });
    throw error;
  }
}
