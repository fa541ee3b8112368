// What Deno and Bun have and some of the Node versions that the package supports do not. The npm
// build puts these in place of the global names, so no global of the user's program is changed.

function groupInMap(items, keyOf) {
  const groups = new Map();
  let index = 0;
  for (const item of items) {
    const key = keyOf(item, index++);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

function groupInObject(items, keyOf) {
  return Object.setPrototypeOf(Object.fromEntries(groupInMap(items, keyOf)), null);
}

function withResolvers() {
  let resolve, reject;
  const promise = new Promise((...settlers) => [resolve, reject] = settlers);
  return { promise, resolve, reject };
}

async function fromAsync(items, map = (item) => item) {
  const array = [];
  for await (const item of items) array.push(await map(item, array.length));
  return array;
}

function parseUrl(url, base) {
  return URL.canParse(url, base) ? new URL(url, base) : null;
}

function reportError(error) {
  queueMicrotask(() => {
    throw error;
  });
}

class Stack {
  disposed = false;
  steps = [];

  defer(step) {
    if (this.disposed) throw new ReferenceError("The stack is already disposed of");
    this.steps.push(step);
  }

  adopt(value, dispose) {
    this.defer(() => dispose(value));
    return value;
  }
}

class DisposableStack extends Stack {
  use(value) {
    return this.adopt(value, () => value?.[Symbol.dispose]());
  }

  dispose() {
    this.disposed = true;
    const errors = [];
    while (this.steps.length > 0) {
      try {
        this.steps.pop()();
      } catch (error) {
        errors.push(error);
      }
    }
    throwAll(errors);
  }

  [Symbol.dispose]() {
    this.dispose();
  }
}

class AsyncDisposableStack extends Stack {
  use(value) {
    return this.adopt(
      value,
      () => (value?.[Symbol.asyncDispose] ?? value?.[Symbol.dispose])?.call(value),
    );
  }

  async disposeAsync() {
    this.disposed = true;
    const errors = [];
    while (this.steps.length > 0) {
      try {
        await this.steps.pop()();
      } catch (error) {
        errors.push(error);
      }
    }
    throwAll(errors);
  }

  [Symbol.asyncDispose]() {
    return this.disposeAsync();
  }
}

function throwAll(errors) {
  if (errors.length > 1) throw new AggregateError(errors, "Several clean-up steps failed");
  if (errors.length > 0) throw errors[0];
}

export {
  AsyncDisposableStack,
  DisposableStack,
  fromAsync as "Array.fromAsync",
  groupInMap as "Map.groupBy",
  groupInObject as "Object.groupBy",
  parseUrl as "URL.parse",
  reportError,
  withResolvers as "Promise.withResolvers",
};
