/** Stands for react-devtools-core in the bundle: Ink imports it, but it is not installed. */
export default { initialize(): void {}, connectToDevTools(): void {} };
