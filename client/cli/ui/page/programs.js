// Lines of Python for the reader to paste. A string in JSON is one in Python too.

export function firstSolveLine(server) {
  return `import thalweg; thalweg.minimize(lambda x: (x[0] - 3) ** 2, [0], server=${JSON.stringify(server)})`;
}

// The objective as the solve was given it. `has` tells whether it has one of the protocol's client parts.
function objective(has) {
  if (has("residuals")) return [`thalweg.Residuals(fun${has("residual_jacobian") ? ", jac" : ""})`];
  const framework = ["jax", "torch"].find(has);
  if (framework) return ["fun", `jac="${framework}"`];
  if (has("value") && has("gradient")) return ["fun", "jac=jac"];
  if (has("value_and_gradient")) return ["fun", "jac=True"];
  if (has("gradient")) return ["jac=jac"];
  return has("value") || has("component_gradient") || has("partial_derivatives") ? ["fun"] : [];
}

// Without client parts, the dots are for the reader to fill in.
export function attachLine({ id, client_parts: parts }, server) {
  const has = (part) => parts.includes(part);
  const keywords = ["hessian", "constraint", "constraints", "penalty", "x0"]
    .filter(has)
    .map((part) => (part === "hessian" ? "hess=hess" : `${part}=${part}`));
  const given = parts.length ? [...objective(has), ...keywords] : ["..."];
  return `result = thalweg.attach(${[JSON.stringify(id), ...given].join(", ")}, server=${JSON.stringify(server)})`;
}
