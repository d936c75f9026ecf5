// Places a depot where the deliveries from it are shortest, within the zone that allows one.
// It needs nothing of Thalweg but the .proto files.
//
//   npm install && node depot.js HOST:PORT [FOLDER]     (the folder that has thalweg/v1/*.proto)

const path = require("node:path");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const shops = [
  { at: [1, 9], visits: 3 },
  { at: [8, 7], visits: 5 },
  { at: [9, 1], visits: 2 },
  { at: [3, 2], visits: 4 },
];
const zone = { center: [2, 5], radius: 2 };

const minus = (a, b) => a.map((entry, i) => entry - b[i]);

// Each takes the input of a Call, and gives a Reply.
const oracles = {
  ORACLE_VALUE_AND_GRADIENT(x) {
    let value = 0;
    const gradient = [0, 0];
    for (const { at, visits } of shops) {
      const way = minus(x, at);
      const distance = Math.hypot(...way);
      value += visits * distance;
      way.forEach((entry, i) => (gradient[i] += (visits * entry) / distance));
    }
    return { value, vector: { values: gradient } };
  },
  ORACLE_PROJECTION(v) {
    const way = minus(v, zone.center);
    const share = Math.min(1, zone.radius / Math.hypot(...way));
    return { vector: { values: way.map((entry, i) => zone.center[i] + share * entry) } };
  },
};

function answer(query) {
  const replies = [];
  for (const call of query.calls) {
    const input = call.input === "resultOf" ? replies[call.resultOf].vector : call.vector;
    replies.push(oracles[call.oracle](input.values));
  }
  return { queryId: query.id, replies };
}

const [address, folder = path.join(__dirname, "../../proto")] = process.argv.slice(2);
const options = { includeDirs: [folder], enums: String, longs: Number, oneofs: true };
const { v1 } = grpc.loadPackageDefinition(
  loader.loadSync("thalweg/v1/optimizer.proto", options),
).thalweg;

const stream = new v1.Optimizer(address, grpc.credentials.createInsecure()).RunSession();
stream.on("data", ({ query, result }) => {
  if (query) stream.write({ answer: answer(query) });
  if (!result) return;
  console.log(result.stopReason, ...result.x.values.map((entry) => entry.toFixed(4)));
  stream.end();
});
stream.on("error", (error) => {
  console.error(error.details);
  process.exitCode = 2;
});
stream.write({
  create: {
    problem: {
      x0: { values: zone.center },
      objective: { client: { valueAndGradient: true } },
      constraint: { client: { projection: true } },
    },
  },
});
