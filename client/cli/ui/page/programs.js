// Lines of Python for the reader to paste. A string in JSON is one in Python too.

export function firstSolveLine(server) {
  return `import thalweg; thalweg.minimize(lambda x: (x[0] - 3) ** 2, [0], server=${JSON.stringify(server)})`;
}

// The objective as the solve was given it. `has` tells whether it has one of the protocol's client parts.
function objective(has) {
  if (has("residuals")) return [`thalweg.Residuals(fun${has("residual_jacobian") ? ", jac" : ""})`];
  if (has("value") && has("gradient")) return ["fun", "jac=jac"];
  if (has("value_and_gradient")) return ["fun", "jac=True"];
  if (has("gradient")) return ["jac=jac"];
  return has("value") || has("component_gradient") || has("partial_derivatives") ? ["fun"] : [];
}

export function attachLine(solve, server) {
  const parts = solve.client_parts.length ? solve.client_parts : ["value_and_gradient"];
  const has = (part) => parts.includes(part);
  const own = objective(has);
  const keywords = [
    ...(has("hessian") ? ["hess"] : []),
    ...["constraint", "constraints", "penalty"].filter(has),
    ...(solve.has_labels && own.length ? ["x0"] : []),
  ];
  const given = [JSON.stringify(solve.id), ...own, ...keywords.map((name) => `${name}=${name}`)];
  return `result = thalweg.attach(${given.join(", ")}, server=${JSON.stringify(server)})`;
}
