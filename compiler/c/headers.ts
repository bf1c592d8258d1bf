import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError, type Place } from "../diagnostic.ts";
import { packagePath } from "../files.ts";
import { cplusplusError } from "./cplusplus.ts";

/** Our own standard headers. */
export const HEADERS = packagePath("compiler", "c", "include");

const anyOf = (names: string, ending: string): RegExp =>
  new RegExp(`^(${names.trim().split(/\s+/).join("|")})${ending}$`);

/** Those of ISO C, of POSIX, of glibc and of compilers, which no -I would make usable. */
const SYSTEM_HEADER = anyOf(
  `fenv locale setjmp signal stdatomic stdbit stdckdint threads uchar wctype
  aio cpio dirent dlfcn fmtmsg fnmatch ftw glob grp iconv langinfo libgen libintl monetary mqueue ndbm netdb nl_types poll pthread pwd
  regex search semaphore spawn stropts syslog tar termios trace ulimit utime utmpx? wordexp (sys|net|netinet|arpa|linux|asm|bits)/\\w+
  alloca argp byteswap endian err error execinfo features sysexits ucontext values windows conio
  omp openacc cpuid quadmath \\w*intrin arm_\\w+ riscv_\\w+ altivec`,
  "\\.h",
);

const CPLUSPLUS_HEADER = anyOf(
  `c(assert|ctype|errno|fenv|float|inttypes|limits|locale|math|setjmp|signal|std(arg|def|int|io|lib)|string|time|wchar)
  algorithm any array atomic bit bitset chrono complex concepts deque exception filesystem [fios]stream iostream functional future iomanip
  initializer_list ios iterator limits list map memory mutex new numbers numeric optional queue random ranges regex set span stack
  stdexcept string string_view thread tuple type_traits typeinfo unordered_(map|set) utility valarray variant vector bits/stdc\\+\\+\\.h`,
  "",
);

export function missingHeader(header: string, place: Place): InputError {
  if (CPLUSPLUS_HEADER.test(header)) return cplusplusError(place);
  if (SYSTEM_HEADER.test(header)) return new InputError(`the system header <${header}> is not supported`, place);
  return new InputError(`cannot find the header '${header}'; name its folder with -I`, place);
}

let texts: [header: string, text: string][] | undefined;

export function headerDeclaring(name: string): string | undefined {
  if (!/^(\w{3,60}|I)$/.test(name)) return undefined;
  const declaration = new RegExp(
    `^#define ${name}\\b|^[a-z][^(\\n]*[ *]${name}[(;]|^FILE \\*${name}\\(|^__[A-Z]\\w*\\(${name.replace(/f$/, "")}f?\\)`,
    "m",
  );
  texts ??= readdirSync(HEADERS, { recursive: true, encoding: "utf8" })
    .filter((header) => header.endsWith(".h") && !/^(tgmath|predefined|builtins)/.test(header))
    .map((header) => [header.replace("\\", "/"), readFileSync(join(HEADERS, header), "utf8")]);
  return texts.find(([, text]) => declaration.test(text))?.[0];
}

/** The end of a message about an unknown name: which standard header declares it, if one does. */
export function includeAdvice(name: string): string {
  const header = headerDeclaring(name);
  return header ? `; add #include <${header}>` : "";
}
