"""A magnet's field by GetDP on a mesh by Gmsh, as a peer. It shares nothing with impactfem but the drawing."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from string import Template

import numpy as np
from scipy.constants import mu_0

from impactfem.core.types import Array
from impactfem.magnetics.field.drawing import MagnetDrawing

# Newton's method on the azimuthal potential. The pull is Maxwell's stress, weighted by a harmonic function of the air.
_PROBLEM = Template("""
Group { Air = Region[100]; Rim = Region[101]; Solid = Region[{1:$regions}]; Whole = Region[{Air, Solid}];
  Coil = Region[$coil]; Moving = Region[{$moving}]; Still = Region[{Solid, Rim}]; Still -= Region[Moving];
  Iron = Region[{$iron}]; Magnets = Region[{$magnets}]; }
Function { $materials turns() = {$ampere_turns}; }
Jacobian { { Name J; Case { { Region All; Jacobian VolAxi; } } } }
Integration { { Name I; Case { { Type Gauss; Case { { GeoElement Triangle; NumberOfPoints $points; } } } } } }
Constraint { { Name Zero; Case { { Region Rim; Value 0; } } }
  { Name Lift; Case { { Region Moving; Value 1; } { Region Still; Value 0; } } } }
FunctionSpace {
  { Name A; Type Form1P; BasisFunction {
      { Name s1; NameOfCoef a1; Function BF_PerpendicularEdge; Support Whole; Entity NodesOf[All]; }
      If ($order == 2)
      { Name s2; NameOfCoef a2; Function BF_PerpendicularEdge_2E; Support Whole; Entity EdgesOf[All]; }
      EndIf }
    Constraint { { NameOfCoef a1; EntityType NodesOf; NameOfConstraint Zero; }
      If ($order == 2)
      { NameOfCoef a2; EntityType EdgesOf; NameOfConstraint Zero; }
      EndIf } }
  { Name W; Type Form0;
    BasisFunction { { Name s; NameOfCoef w; Function BF_Node; Support Whole; Entity NodesOf[All]; } }
    Constraint { { NameOfCoef w; EntityType NodesOf; NameOfConstraint Lift; } } } }
Formulation {
  { Name Weight; Type FemEquation; Quantity { { Name w; Type Local; NameOfSpace W; } }
    Equation { Integral { [ Dof{d w}, {d w} ]; In Air; Jacobian J; Integration I; } } }
  { Name Field; Type FemEquation;
    Quantity { { Name a; Type Local; NameOfSpace A; } { Name w; Type Local; NameOfSpace W; } }
    Equation { Integral { [ nu[{d a}] * Dof{d a}, {d a} ]; In Whole; Jacobian J; Integration I; }
      Integral { JacNL[ excess[{d a}] * Dof{d a}, {d a} ]; In Iron; Jacobian J; Integration I; }
      Integral { [ -nu[] * remanence[], {d a} ]; In Magnets; Jacobian J; Integration I; }
      Integral { [ Vector[0, 0, $$turns / $area], {a} ]; In Coil; Jacobian J; Integration I; } } } }
Resolution { { Name R; System { { Name W; NameOfFormulation Weight; } { Name A; NameOfFormulation Field; } }
  Operation { Generate[W]; Solve[W]; InitSolution[A];
    For k In {0:#turns()-1}
      Evaluate[$$turns = turns(k)];
      IterativeLoop[80, 2e-3, $$Iteration < 10 ? 1 : 0.5] { GenerateJac[A]; SolveJac[A]; }
      PostOperation[Out];
    EndFor } } }
PostProcessing { { Name P; NameOfFormulation Field; Quantity {
  { Name pull; Value { Integral {
      [ -2 * Pi * nu[] * (CompY[{d a}] * ({d a} * {d w}) - SquNorm[{d a}] / 2 * CompY[{d w}]) ];
      In Air; Jacobian J; Integration I; } } }
  { Name flux; Value { Integral { [ -2 * Pi * CompZ[{a}] / $area ]; In Coil; Jacobian J; Integration I; } } } } } }
PostOperation { { Name Out; NameOfPostProcessing P; Operation {
  Print[pull[Air], OnGlobal, Format Table, File >> "out.txt"];
  Print[flux[Coil], OnGlobal, Format Table, File >> "out.txt"]; } } }
""")


def _geometry(drawing: MagnetDrawing, travel: float, size: float) -> str:
    """Return Gmsh's input in millimetres. Elements have `size` at the moving parts' corners, and grow from there."""
    outlines = [part.region.lifted(travel * part.moves).chords(1e-5)[:, 0] for part in drawing.parts]
    outlines += [
        np.array([w.low, w.high.real + 1j * w.low.imag, w.high, w.low.real + 1j * w.high.imag])
        for w in drawing.windings
    ]
    outlines.append(5 * drawing.extent * np.array([-1j, 1 - 1j, 1 + 1j, 1j]))
    lines, count, last = ['SetFactory("OpenCASCADE");'], 0, len(outlines)
    for number, points in enumerate(outlines, 1):
        tags = list(range(count + 1, (count := count + len(points)) + 1))
        lines += [f"Point({t}) = {{{p.real:.9g}, {p.imag:.9g}, 0}};" for t, p in zip(tags, 1e3 * points, strict=True)]
        lines += [f"Line({a}) = {{{a}, {b}}};" for a, b in zip(tags, np.roll(tags, -1), strict=True)]
        lines.append(
            f"Curve Loop({100 * number}) = {{{tags[0]}:{count}}}; Plane Surface({number}) = {{{100 * number}}};"
        )
    corners = np.concatenate([1e3 * points for points, moves in zip(outlines, drawing.moves, strict=False) if moves])
    fixed = 1e3 * np.concatenate(outlines[: len(drawing.parts)])
    near = fixed[(fixed.real > 0) & (np.abs(fixed.real[:, None] - corners.real[corners.real > 0]).min(axis=1) < 1)]
    sizes = [f"{1e3 * size} + {min(2e3 * size, 0.8)} * Sqrt((x - ({p.real}))^2 + (y - ({p.imag}))^2)" for p in near]
    lines += [
        f"BooleanFragments {{ Surface{{1:{last}}}; Delete; }} {{}}",
        f"air() = Surface{{:}}; air() -= {{1:{last - 1}}}; Physical Surface(100) = air();",
        "Physical Curve(101) = CombinedBoundary { Surface{:}; };",
        *(f"Physical Surface({number}) = {number};" for number in range(1, last)),
        *(f'Field[{number}] = MathEval; Field[{number}].F = "{text}";' for number, text in enumerate(sizes, 1)),
        f"Field[99] = Min; Field[99].FieldsList = {{1:{len(sizes)}}}; Background Field = 99;",
        "Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0; Mesh.ScalingFactor = 1e-3;",
    ]
    return "\n".join(lines) + "\n"


def _materials(drawing: MagnetDrawing) -> str:
    lines = [f"nu[Region[{{Air, {len(drawing.parts) + 1}:{len(drawing.moves)}}}]] = {1 / mu_0};"]
    for number, part in enumerate(drawing.parts, 1):
        if part.curve:
            h, b = np.array(part.curve.field_strengths), np.array(part.curve.flux_densities)
            beyond = np.geomspace(0.05, 30, 30)
            h, b = np.append(h, h[-1] + beyond / mu_0), np.append(b, b[-1] + beyond)
            pairs = ", ".join(map(str, np.column_stack([b**2, np.append(h[1] / b[1], h[1:] / b[1:])]).ravel()))
            lines.append(f"table{number}() = {{{pairs}}};")
            curve = f"InterpolationAkima[SquNorm[$1]]{{table{number}()}}"
            lines.append(
                f"nu[Region[{number}]] = {curve}; excess[Region[{number}]] = 2 * d{curve} * SquDyadicProduct[$1];"
            )
        else:
            lines.append(f"nu[Region[{number}]] = {1 / (mu_0 * part.relative_permeability)};")
        lines.append(f"remanence[Region[{number}]] = Vector[{part.remanence.real}, {part.remanence.imag}, 0];")
    return "\n".join(lines)


def solve_with_getdp(
    drawing: MagnetDrawing, travel: float, ampere_turns: Sequence[float], size: float, order: int = 2
) -> Array:
    """Return rows of the pull and the first coil's flux per turn, at each of its ampere-turns in turn."""

    def numbers(chosen: list[object]) -> str:
        return ", ".join(str(number) for number, is_chosen in enumerate(chosen, 1) if is_chosen)

    problem = _PROBLEM.substitute(
        regions=len(drawing.moves),
        coil=len(drawing.parts) + 1,
        moving=numbers([part.moves for part in drawing.parts]),
        iron=numbers([part.curve for part in drawing.parts]),
        magnets=numbers([part.remanence for part in drawing.parts]),
        materials=_materials(drawing),
        ampere_turns=", ".join(map(str, ampere_turns)),
        area=drawing.windings[0].area,
        order=order,
        points=3 if order == 2 else 1,
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.geo").write_text(_geometry(drawing, travel, size))
        Path(folder, "m.pro").write_text(problem)
        for command in ("gmsh m.geo -2 -format msh2 -v 1", "getdp m.pro -solve R -v 1"):
            subprocess.run(command.split(), cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return np.loadtxt(Path(folder, "out.txt"))[:, -1].reshape(-1, 2)
