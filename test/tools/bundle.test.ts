import { expect, test } from "vitest";
import { withConstantFunctions } from "../../tools/bundle.ts";

test("a bundle's functions become constants that can still be called before their place", () => {
  const text = `"use strict";
    var early = twice(4), text = "\\nfunction not() {}";
    function twice(x) { function inner() { return 2 * x; } return inner(); }
    function* count() { yield 1; }
    async function later() {}
    result.push(early, text, [...count()], later.name, this);`;
  const constant = withConstantFunctions(text);
  const result = [];
  new Function("result", constant)(result);
  expect(result).toEqual([8, "\nfunction not() {}", [1], "later", undefined]);
  expect(constant.match(/const \w+/g)).toEqual(["const twice", "const count", "const later"]);
});

test("a function that is assigned to fails the build", () => {
  expect(() => withConstantFunctions("function f() {}\nf = 1;")).toThrow(/constant/);
});
