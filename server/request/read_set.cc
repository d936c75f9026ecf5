#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/sets/catalogue.h"
#include "core/sets/polyhedron.h"
#include "server/request/fields.h"
#include "server/request/readers.h"

namespace thalweg::server {

namespace {

using core::Index;
using core::SetOrError;
using core::Shape;

constexpr int kMaxMembers = 32;

// Where a set stands. The work of an iterative projection multiplies with that of one around it.
struct Nesting {
  Inputs& inputs;
  int depth = 0;
  bool in_intersection = false;
  core::Use use = core::Use::kAlone;
};

SetOrError Read(const v1::Set& set, Shape shape, Nesting nesting);

SetOrError ReadProduct(const v1::Product& product, Index dimension, Nesting nesting) {
  std::vector<core::Block> blocks;
  Index covered = 0;
  for (const v1::Product::Block& block : product.blocks()) {
    const std::string path = absl::StrCat("blocks[", blocks.size(), "]");
    const absl::StatusOr<Shape> shape = ReadShape(block.shape(), dimension - covered);
    THALWEG_RETURN_IF_ERROR(core::Within(path, shape.status()));
    covered += shape->size;
    if (covered > dimension) break;
    SetOrError set =
        block.has_set() ? Read(block.set(), *shape, nesting) : core::MakeWholeSpace(shape->size);
    THALWEG_RETURN_IF_ERROR(core::Within(path + ".set", set.status()));
    blocks.push_back({shape->size, *std::move(set)});
  }
  if (covered == dimension) return core::MakeProduct(std::move(blocks));
  return core::InvalidField("blocks",
                            absl::StrCat("cover ", covered, " entries, but x has ", dimension));
}

SetOrError ReadIntersection(const v1::Intersection& intersection, Shape shape, Nesting nesting) {
  if (std::exchange(nesting.in_intersection, true)) {
    return core::InvalidField("", "cannot be inside another intersection");
  }
  if (intersection.sets_size() > kMaxMembers) {
    return core::InvalidField("sets", absl::StrCat("may have at most ", kMaxMembers, " members"));
  }
  if (intersection.sets_size() > 1) nesting.use = core::Use::kMember;
  std::vector<std::unique_ptr<core::Set>> members;
  for (const v1::Set& member : intersection.sets()) {
    SetOrError set = Read(member, shape, nesting);
    THALWEG_RETURN_IF_ERROR(core::Within(absl::StrCat("sets[", members.size(), "]"), set.status()));
    members.push_back(*std::move(set));
  }
  return core::MakeIntersection(shape.size, std::move(members));
}

template <class Ball>
double Radius(const Ball& ball) {
  return ball.has_radius() ? ball.radius() : 1;
}

template <class Simplex>
double Total(const Simplex& simplex) {
  return simplex.has_total() ? simplex.total() : 1;
}

SetOrError Read(const v1::Set& set, Shape shape, Nesting nesting) {
  if (const std::int64_t most = nesting.inputs.limits().max_nesting; nesting.depth++ > most) {
    return core::InvalidField(
        "", absl::StrCat("is nested too deep; the server's --max-nesting is ", most));
  }
  const Index n = shape.size;
  const core::Use use = std::exchange(nesting.use, core::Use::kAlone);
  Fields fields(nesting.inputs, n);
  const auto center = [&](const auto& ball) {
    return fields.Read("center", ball.has_center(), ball.center(), 0);
  };
  switch (set.kind_case()) {
    case v1::Set::kClient:
      return core::Incompatible(
          "client", "cannot be part of another set; combine them in the client's oracle");
    case v1::Set::kBox: {
      const v1::Box& box = set.box();
      core::Vector lower = fields.Read("lower", box.has_lower(), box.lower(), -core::kInfinity);
      core::Vector upper = fields.Read("upper", box.has_upper(), box.upper(), core::kInfinity);
      return fields.Finish("box", core::MakeBox(n, std::move(lower), std::move(upper)));
    }
    case v1::Set::kL2Ball:
      return fields.Finish("l2_ball",
                           core::MakeL2Ball(n, Radius(set.l2_ball()), center(set.l2_ball())));
    case v1::Set::kL1Ball:
      return fields.Finish("l1_ball", core::MakeL1Ball(n, Radius(set.l1_ball())));
    case v1::Set::kSimplex:
      return fields.Finish("simplex", core::MakeSimplex(n, Total(set.simplex())));
    case v1::Set::kLinfBall:
      return fields.Finish("linf_ball",
                           core::MakeLinfBall(n, Radius(set.linf_ball()), center(set.linf_ball())));
    case v1::Set::kOrthant:
      return core::MakeOrthant(n);
    case v1::Set::kCappedSimplex:
      return fields.Finish("capped_simplex", core::MakeCappedSimplex(n, set.capped_simplex().cap(),
                                                                     Total(set.capped_simplex())));
    case v1::Set::kLpBall:
      return fields.Finish("lp_ball",
                           core::MakeLpBall(n, set.lp_ball().p(), Radius(set.lp_ball())));
    case v1::Set::kHalfSpace:
      return fields.Finish("half_space",
                           core::MakeHalfSpace(n, fields.Read("normal", set.half_space().normal()),
                                               set.half_space().offset()));
    case v1::Set::kAffineSet: {
      const core::SparseRows a = fields.ReadRows("a", set.affine_set().a());
      return fields.Finish("affine_set",
                           core::MakeAffineSet(n, a, fields.Read("b", set.affine_set().b()), use));
    }
    case v1::Set::kColumnSpan:
      return fields.Finish("column_span",
                           core::MakeColumnSpan(n, fields.Read("a", set.column_span().a())));
    case v1::Set::kPolyhedron: {
      const v1::Polyhedron& rows = set.polyhedron();
      const core::SparseRows a = fields.ReadRows("a", rows.a());
      core::Vector least = fields.Read("lower", rows.has_lower(), rows.lower(), -core::kInfinity);
      return fields.Finish("polyhedron", core::MakePolyhedron(n, a, std::move(least),
                                                              fields.Read("b", rows.b()), use));
    }
    case v1::Set::kSecondOrderCone:
      return core::MakeSecondOrderCone();
    case v1::Set::kSemidefiniteCone:
      return fields.Finish("semidefinite_cone", core::MakeSemidefiniteCone(shape));
    case v1::Set::kSpectrahedron:
      return fields.Finish(
          "spectrahedron",
          core::MakeSpectrahedron(
              shape, set.spectrahedron().has_trace() ? set.spectrahedron().trace() : 1));
    case v1::Set::kNuclearBall:
      return fields.Finish("nuclear_ball",
                           core::MakeNuclearBall(shape, Radius(set.nuclear_ball())));
    case v1::Set::kProduct:
      return fields.Finish("product", ReadProduct(set.product(), n, nesting));
    case v1::Set::kIntersection:
      return fields.Finish("intersection", ReadIntersection(set.intersection(), shape, nesting));
    case v1::Set::KIND_NOT_SET:
      break;
  }
  return NoKind();
}

}  // namespace

SetOrError ReadSet(const v1::Set& set, Shape shape, Inputs& inputs) {
  return Read(set, shape, {inputs});
}

}  // namespace thalweg::server
