//! Every threshold of the automatic solver, with its reason. `docs/method.md` shows where each acts.

/// The tolerance of a run that states none.
pub const DEFAULT_TOLERANCE: f64 = 1e-6;

// Sources, targets and smoothing.

/// A point source's width against the domain: this times the fourth root of the tolerance, and at most the second.
pub const SOURCE_WIDTH: [f64; 2] = [0.01, 1e-3];
/// Its kernel is nothing beyond this many widths.
pub const SOURCE_REACH: f64 = 6.0;
/// The damping of every weight where there are targets. It holds still a freedom that does not touch them.
pub const TARGET_DAMPING: f64 = 1e-8;
/// The functions that are smoothed by weights of their own. Any more share the last.
pub const PRIORS: usize = 4;
/// The least, the first and the largest weight on the bending of a function, against the observations.
pub const PRIOR_WEIGHTS: [f64; 3] = [1e-6, 1.0, 30.0];
/// The factor between two such weights that are tried.
pub const PRIOR_STEP: f64 = 2.5;
/// Cross-validation counts each degree of freedom this many times, since it smooths too little (Kim and Gu, 2004).
pub const FREEDOM_COST: f64 = 1.4;
/// The random vectors that count the degrees of freedom (Hutchinson, 1989).
pub const TRACE_PROBES: usize = 24;

// Patches and their rows.

/// The further units an axis of the grade that measures the error, in one, two and three coordinates. More of them
/// see the error better, and each costs far more in more coordinates.
pub const WIDER_BY: [usize; 3] = [4, 3, 1];
/// The grade that measures the error takes its integrals by a rule this many times finer.
pub const FINER_RULE: f64 = 1.3;
/// This share of the units in time goes with every unit in space. A march is unstable without them.
pub const FREE_TIME: f64 = 0.4;
/// A cut patch takes this many times more Gauss points along its outer axes, where the boundary bends the integrand.
pub const CUT_NODES: f64 = 1.3;
/// The penalty on the roughest unit of a cut patch, which holds down what the inside cannot tell apart.
pub const CUT_PENALTY: f64 = 1e-2;
/// It falls by this power for smoother units, and so leaves the solution alone.
pub const PENALTY_POWER: i32 = 12;
/// Rows are scaled for a solution whose phase across half of its patch is this.
pub const PATCH_WAVE: f64 = 3.0;
/// The relative error on a patch, against its scaled residual.
pub const LOCAL_ERROR: f64 = 0.1;
/// The weight on the mean of a residual. Less lets flux leak, and more costs digits in the factor.
pub const MEAN_WEIGHT: f64 = 300.0;
/// Moments are weighted up to this share of the units' degree, which leaves most units free for the plain rows.
pub const MOMENT_SHARE: f64 = 0.33;
/// A moment is worth a row of its own while its weight is above this.
pub const SLOW_MOMENT: f64 = 2.0;
/// No moment of this degree or more is weighted.
pub const MOST_MOMENT_DEGREE: f64 = 4.0;
/// A distance, against a patch, that is too short to hold anything and still well above rounding.
pub const HAIR: f64 = 1e-10;
/// A patch that the region fills to this share is measured, and penalised, as a whole box.
pub const NEARLY_WHOLE: f64 = 0.9999;
/// The part of a norm that goes to all patches alike, in one coordinate and in more.
pub const LAYER_SHARE: [f64; 2] = [0.5, 0.1];
/// Below this share of the domain, a patch counts only by its volume again. In more coordinates data may jump at a
/// point, where no patch is ever right.
pub const FINEST_HEARD: [f64; 2] = [1e-10, 1e-4];
/// At a singularity, the error is about this many times its root mean square over the patch.
pub const SINGULAR_PEAK: f64 = 25.0;
/// A component this far below the terms around it is zero to rounding.
pub const VANISHING: f64 = 1e-9;
/// Scales stay as they are until one is wrong by this factor.
pub const SCALE_SLACK: f64 = 4.0;
/// Conditions act on the solution undamped, where an equation's residual is smoothed out. For deep grades.
pub const CONDITION_WEIGHT: f64 = 4.0;

// Least squares and Newton's method.

/// The relative shift of the diagonal that keeps Cholesky's method from breaking down on rounding.
pub const CHOLESKY_SHIFT: f64 = 2e-15;
/// The damping of every weight. A change that it alone holds is one that the problem does not.
pub const DAMPING: f64 = 1e-12;
/// The same for a parameter, against the weight of the observations.
pub const PARAMETER_DAMPING: f64 = 1e-7;
/// No iteration can remove less of the residual that it started from than this.
pub const ROUNDING_DECREMENT: f64 = 1e-15;
/// A linear solve may leave this share of the accuracy sought, which the gain then multiplies.
pub const ALGEBRAIC_SHARE: f64 = 1e-3;
/// A Newton step is solved to this share of itself, since the next step corrects it.
pub const FORCING: f64 = 1e-3;
/// A factor of the present rows that needs more iterations than this is too inexact.
pub const FRESH_ITERATIONS: usize = 12;
/// The time of an iteration, in flops of factoring for each entry of the factor. Iterations wait on memory.
pub const ITERATION_COST: f64 = 100.0;
/// The flops that an iteration costs however small the problem is.
pub const ITERATION_OVERHEAD: f64 = 3e6;
/// A solve that stops short still serves if no more than this share of its residual could be removed.
pub const USABLE: f64 = 0.1;
/// The most iterations on an earlier factor, however dear a new one is.
pub const MOST_ITERATIONS: usize = 40;
/// Steps go on with the same linearisation while each is below this share of the last.
pub const CHORD_CONTRACTION: f64 = 0.3;
/// The corrections that make up for that linearisation's age, when errors are carried through it.
pub const DEFECT_CORRECTIONS: usize = 2;
/// Newton's method ends within this share of the error that the partition leaves.
pub const NEWTON_SHARE: f64 = 0.01;
/// Within a relative step of this size the linearisation is trusted, and the rows keep their scaling.
pub const SMALL_STEP: f64 = 1e-2;
/// A step this small that does not shrink is rounding.
pub const ROUNDING_STEP: f64 = 1e-9;
/// An iterate is a least-squares solution once a step can remove no more than this share of its residual.
pub const STATIONARY: f64 = 0.05;
/// A step that must be halved more often than this is leading nowhere.
pub const HALVINGS: i32 = 7;
/// The most Newton steps on the whole domain, and on a slab, which can be shortened instead.
pub const NEWTON_STEPS: [usize; 2] = [16, 6];

// Memory.

/// The share of the free memory that a run takes, which leaves room for its frozen grades and for other programs.
pub const MEMORY_SHARE: f64 = 0.6;
/// All that a solve holds, against its factor.
pub const MEMORY_OVERHEAD: f64 = 1.4;
/// A factor of more bytes than this is dropped as soon as it has served.
pub const ROOMY_FACTOR: f64 = 1e8;

// The estimate and the verdict.

/// The gain may grow by this factor for each further unit an axis. Where a condition is missing it grows about
/// threefold, and where the problem is sound it settles or grows as a power.
pub const GAIN_GROWTH: f64 = 1.5;
/// A gain that still grows after this many wider grades will not settle.
pub const MOST_WIDENINGS: usize = 5;
/// The weakest change is held by the damping alone once that is this share of its residual.
pub const DAMPED_SHARE: f64 = 0.3;
/// A factor that overstates the weakest change's residual by this much may hide it, and a sharper one is taken:
/// with fewer than `FEW_COLUMNS`, and with more.
pub const INEXACT: [f64; 2] = [1.1, 5.0];
/// With fewer columns than this, a second fit costs a fraction of a second.
pub const FEW_COLUMNS: usize = 1500;
/// The phases across the domain of two short waves. If the first outgrows f64 and the second grows far faster still,
/// an evolution is ill posed,
pub const SHORT_WAVES: [f64; 2] = [1e3, 1e6];
/// provided that they do so on this share of a slab. Less may be the solution's own error, where a coefficient vanishes.
pub const UNSTABLE_SHARE: f64 = 0.25;
/// Where the wider grade hardly lowers the residual, the error is at least this share of what a linear gain implies.
pub const SATURATION: f64 = 0.3;
/// The statements disagree if the wider grade's size is below this share of the error that the residual implies.
pub const INCONSISTENT: f64 = 1e-5;
/// A scaled residual below this is rounding.
pub const ROUNDING_RESIDUAL: f64 = 1e-12;
/// A residual that implies no more error than this cannot be lowered at all.
pub const LEAST_IMPLIED: f64 = 1e-16;
/// That holds only if the wider grade leaves this share of it. No fit removes nearly all of a residual that is noise.
pub const NOISE_LEFT: f64 = 0.01;
/// A saved grade stands, and is not added again, if a new fit moves it by less than this share of its error.
pub const UNMOVED: f64 = 0.1;
/// The residual that bounds the error is at most this many times that of the equations, since the rest is noise in data.
pub const NOISE_CAP: f64 = 1e3;
/// Where quadrature causes this share of a patch's error, the residual's roughness picks the axis to refine.
pub const ALIASED: f64 = 0.1;
/// A patch answers in full for what its residual implies once the wider grade removes this share of it.
pub const OWN_RESIDUAL: f64 = 0.1;
/// A real or imaginary part is held to its own size down to this share of the whole.
pub const LEAST_PART: f64 = 1e-3;
/// The radius, as a share of the domain, within which an unbounded unknown is not judged.
pub const NEIGHBOURHOOD: f64 = 0.01;
/// Growth counts as unbounded only if it goes on, unresolved, down to patches of this share of the domain.
pub const POINT_SIZE: f64 = 2.5e-3;
/// It must grow by a factor in this range for each threefold approach: from a fifth root to an inverse square.
pub const POWER_LAW: std::ops::Range<f64> = 1.25..12.0;
/// A patch whose error is this share of the variation round it has not resolved its solution.
pub const UNRESOLVED: f64 = 0.005;

// Refinement.

/// Refinement aims at this share of the tolerance, since falling just short costs a whole grade.
pub const SAFETY: f64 = 0.5;
/// One grade aims to divide the error by at most this, since decay rates foretell no further.
pub const AMBITION: f64 = 100.0;
/// Nor does it aim below this share of the error that its roughest patches will keep.
pub const REACH: f64 = 0.3;
/// A patch's usual units along an axis, in one, two and three coordinates: a base, some for each order of derivative,
/// and some for each digit sought. They are about the cheapest way to those digits.
pub const USUAL_UNITS: [[f64; 3]; 3] = [[6.0, 1.0, 0.8], [1.0, 1.5, 0.8], [1.0, 1.5, 0.6]];
/// The same along time. With fewer, a march on strongly graded patches is unstable.
pub const USUAL_TIME_UNITS: [[f64; 3]; 3] = [[6.0, 1.0, 0.8], [8.5, 1.0, 0.3], [1.0, 1.0, 0.7]];
/// Beyond these units an axis, two patches are cheaper than one: without and with time, by the number of coordinates.
pub const AFFORDABLE_UNITS: [[f64; 3]; 2] = [[32.0, 26.0, 22.0], [32.0, 26.0, 15.0]];
/// A solution is smooth on a patch if its weights decay by this many e-folds a unit,
pub const SMOOTH_DECAY: f64 = 0.7;
/// and faster than this power of the degree, which a singularity can mimic.
pub const ALGEBRAIC: f64 = 6.0;
/// On a cut patch the rate is that of the residual, and is slower. A singularity still holds it below this.
pub const CUT_DECAY: f64 = 0.25;
/// A system with a pressure loses its stability on patches more slender than this.
pub const MOST_ASPECT: f64 = 8.0;
/// A patch is halved until it is at most this many times as wide as a hole in it.
pub const HOLE_SPAN: f64 = 3.0;
/// The units an axis of the first patch, in one, two and three coordinates. Many smooth problems need no more.
pub const FIRST_UNITS: [usize; 3] = [20, 14, 9];
/// A cut patch takes at most this many units beyond the usual, since its inside tells them apart ever less.
pub const CUT_UNITS: usize = 4;
/// So few further units are cheaper than a halving, however slowly the weights decay.
pub const FEW_UNITS: usize = 2;
/// A rough patch is not halved along an axis that has less than this share of the squared error of its worst.
pub const MINOR_AXIS: f64 = 0.03;
/// The most units along an axis.
pub const MOST_UNITS: usize = 32;
/// What halving a patch adds to the rate at which its weights decay.
pub const HALVING_GAIN: f64 = 0.45;
/// Successive weights that are correlated this well, either way, point to a singularity at an end of the patch.
pub const LOPSIDED: f64 = 0.75;
/// A corner is singular too if the residuals of the patches round it lean towards it by this many half-widths in all,
pub const LEANING: f64 = 0.5;
/// and fall by fewer e-folds a unit than this.
pub const STUBBORN: f64 = SMOOTH_DECAY / 2.0;
/// A singular corner's error shows as roughness on any patch, by up to this share of it. That goes when its cause does.
pub const POLLUTION: f64 = 0.15;
/// The most halvings towards a singularity in one grade, until its power is known.
pub const MOST_HALVINGS: usize = 3;
/// The power is read from the weights of this unit and the later ones, in which the smooth part has little share.
pub const SINGULAR_UNIT: usize = 5;
/// With a lower power than this, the solution may jump, or have a peak that is still unresolved.
pub const LEAST_POWER: f64 = 0.2;
/// No patch is narrower than this share of its coordinates, where its Gauss points would run together.
pub const NARROWEST: f64 = 1e-12;
/// The estimate must halve within this many grades, far from the answer and near it.
pub const PATIENT_GRADES: [usize; 2] = [40, 8];
/// It must also halve before the weights grow by this factor,
pub const PATIENT_GROWTH: [f64; 2] = [30.0, 8.0];
/// unless they are still fewer than this, in one coordinate and in more.
pub const FEW_WEIGHTS: [usize; 2] = [3000, 30_000];
/// A linear problem with more error than the first may have this many times as many. The error of fast waves does not
/// fall at all until they are resolved.
pub const UNSEEN: (f64, usize) = (0.1, 10);
/// A peak of a formula is hidden if it is this many times higher than any point of the patch sees.
pub const HIDDEN_PEAK: f64 = 4.0;
/// Its tail is followed down to this share of the tolerance, since derivatives magnify it.
pub const PEAK_TAIL: f64 = 1e-3;
/// Each patch integrates a peak to this share of the tolerance, against the whole of it.
pub const PEAK_QUADRATURE: f64 = 0.3;
/// The boxes that one search for a peak may open.
pub const SEARCH_BOXES: usize = 400;
/// No more patches than this are made before any fit has asked for them.
pub const MOST_FORETOLD: usize = 4000;
/// In more than one coordinate, patches are cut at the planes of one switch only if they are no more than this.
pub const MOST_PLANES: usize = 64;
/// A patch resolves the operator's own waves with this many units beyond their phase across half of it.
pub const WAVE_MARGIN: f64 = 5.0;
/// One grade provides for waves up to this phase across half a patch, so that a wrong guess at them stays affordable.
pub const MOST_PHASE: f64 = 512.0;

// Continuation and observations.

/// A solution with this relative error is near enough to start Newton's method from.
pub const GOOD_START: f64 = 0.03;
/// Steps of continuation aim well within that.
pub const EASED_ACCURACY: f64 = 0.1 * GOOD_START;
/// The first and the largest factor between two viscosities, and the least, at which the branch has ended.
pub const VISCOSITY_STEPS: [f64; 3] = [3.0, 10.0, 1.03];
/// Beyond this viscosity the highest derivatives rule already.
pub const MOST_VISCOSITY: f64 = 1e6;
/// A problem that Newton's method solves in this many steps needs no more viscosity.
pub const EASY_STEPS: usize = 3;
/// A step of continuation that is still rough after this many refinements was too long.
pub const ROUGH_TRIES: usize = 4;
/// Constant starts for Newton's method, in units of each component's scale.
pub const LEVELS: [f64; 6] = [1.0, -1.0, 0.3, 3.0, -3.0, 0.01];
/// The penalty on rough units in a first guess.
pub const SMOOTHING: f64 = 1e-2;
/// The powers of ten, either way, over which a parameter's first guess may be off.
pub const DECADES: i32 = 30;
/// Observations bend the equations by the square of their weight, which ends at this times the root of the tolerance,
pub const DATA_WEIGHT: f64 = 1e-3;
/// over that of their misfit. It ends within this range, since below it rounding in the equations would outvote them.
pub const LEAST_DATA_WEIGHT: f64 = 1e-8;
pub const MOST_DATA_WEIGHT: f64 = 1e-3;
/// Their weight falls by this factor a grade, and stays as far above the residual that the partition leaves.
pub const DATA_STEP: f64 = 30.0;

// Marching in time.

/// Each slab of a partial equation aims at this share of the tolerance, and leaves the rest for what it inherits.
pub const SLAB_SHARE: f64 = 0.5;
/// Its length is chosen for an error in time of this share of that aim.
pub const TIME_AIM: f64 = 0.4;
/// This share of the error in space shows as roughness in time.
pub const SPILL: f64 = 0.3;
/// Still, no less than this share of the squared roughness in time is taken as time's own.
pub const LEAST_IN_TIME: f64 = 0.01;
/// Far above the tolerance, the error falls by a power of the length that is this many times below the full order.
pub const ORDER_LOSS: f64 = 1.5;
/// A slab is refused if its error in time is above this share of the aim, which leaves too little for space.
pub const TIME_REFUSAL: f64 = 0.8;
/// It is then cut to at most this share of its length, so that the next try is not refused too,
pub const LEAST_SHORTENING: f64 = 0.7;
/// or to this share if Newton's method was lost on it.
pub const LOST_SHORTENING: f64 = 0.3;
/// The next slab is refined beforehand if the error in space is above this share of the aim, since features move.
pub const AHEAD: f64 = 0.3;
/// Units are dropped, and patches merged, while that costs less than this share of the aim.
pub const COARSENING: f64 = 0.05;
/// A refused slab with less error than this still tells the size of the solution.
pub const TELLING: f64 = 0.6;
/// A nonlinear problem's first slab's share of the span, in one, two and three coordinates. The dearer a refusal, the shorter it is.
pub const FIRST_SLAB: [f64; 3] = [0.25, 0.25, 0.04];
/// The least and the largest factor from one slab's length to the next.
pub const SLAB_FACTORS: [f64; 2] = [0.15, 4.0];
/// A length or a partition is kept unless a change would save this factor, so that its factor serves again.
pub const WORTH_CHANGING: f64 = 1.25;
/// Each slab of an ordinary equation aims at this share of the tolerance. Digits are cheap there.
pub const ODE_SLAB_SHARE: f64 = 1e-3;
/// No slab aims lower, in one coordinate and in more.
pub const LEAST_SLAB_TOLERANCE: [f64; 2] = [1e-14, 5e-14];
/// Slabs within this share of the span after a start may be wrong in proportion to their brevity.
pub const FIRST_INSTANTS: f64 = 0.08;
/// A slab whose error does not fall when it is shortened is taken with this allowance on that error.
pub const FLOOR_ALLOWANCE: f64 = 2.0;
/// The first slab after a start may be this many times further off again, since no other can resolve the start itself.
pub const FIRST_RELIEF: f64 = 2.2;
/// After this many slabs of one length a longer one is tried, in case their error does not depend on it. The number
/// doubles with each try.
pub const STEADY_SLABS: usize = 3;
/// A refused slab was such a try if it was this many times longer than the last.
pub const LONGER_TRY: f64 = 1.5;
/// A slab is stretched by up to this factor to reach the end, so as to leave no sliver.
pub const STRETCH: f64 = 1.1;
/// The carried error takes at most this multiple of the wider grade. More would overshoot, and grow from slab to slab.
pub const MOST_CARRIED: f64 = 1.3;
/// An error that has been carried to this relative size has outgrown its linearisation.
pub const HORIZON: f64 = 0.03;
/// The most sweeps through the slabs, each to a tighter tolerance.
pub const MOST_SWEEPS: usize = 5;
/// A solution blows up if it has grown by the first factor while its slabs shrank to the second share of the span.
pub const BLOW_UP: [f64; 2] = [100.0, 1e-4];

// Deep grades.

/// The units of the first sampled grade on learned features.
pub const FIRST_WIDTH: usize = 600;
/// In many coordinates it has this many for each weight of the trained grade. Fewer add little to what that could do.
pub const UNITS_PER_WEIGHT: usize = 3;
/// The size of its weights on the features there.
pub const FEATURE_SPREAD: f64 = 3.0;
/// Functions of many coordinates are often sums of terms in a few, which units that read them all cannot tell apart.
/// So this share of its units reads a few coordinates alone: at most so many, with frequencies up to about the last.
pub const SPARSE_SHARE: f64 = 0.4;
pub const SPARSE_COORDINATES: usize = 4;
pub const SPARSE_BAND: f64 = 3.0;
/// A sine of this multiple of a feature is the feature to seven digits, and is still far above rounding.
pub const LINEAR_GAIN: f64 = 1e-3;
/// Within this factor of the tolerance, features that sampled units gain on are good enough.
pub const WITHIN_SAMPLING: f64 = 3.0;
/// In many coordinates, a trained grade's first layer starts with this many units on up to so many inputs. On more,
/// each of which costs a weight, it has fewer, down to the last.
pub const FIRST_LAYER: [f64; 3] = [8.0, 18.0, 3.0];
/// Its first weights against Glorot's, which leaves the units nearly linear over the domain.
pub const FIRST_GAIN: f64 = 0.7;
/// Its later layers, which are cheap, and make the products that one layer cannot.
pub const LATER_LAYERS: [f64; 3] = [5.0; 3];
/// Each stage widens all of them by this, and so about doubles the weights.
pub const STAGE_GROWTH: f64 = 1.4;
/// Widening ends after this many stages in a row that do not pay. One alone may only have been on a plateau.
pub const IDLE_STAGES: usize = 2;
/// A stage ends after this many steps of Gauss-Newton, or of L-BFGS,
pub const STAGE_STEPS: [usize; 2] = [600, 6000];
/// or once this many checks of the former have not divided the residual by that.
pub const STAGE_PATIENCE: usize = 3;
pub const STAGE_GAIN: f64 = 1.1;
/// It also ends this far below the tolerance. Its steps are cheap, and no later grade can take back a rough one.
pub const TRAINED_BEYOND: f64 = 30.0;
/// The points inside the domain, which are drawn again every few steps.
pub const POINTS_PER_WEIGHT: f64 = 1.6;
pub const FEWEST_POINTS: usize = 500;
/// A Gauss-Newton step costs the cube of the weights, and takes about two seconds on one core with this many.
pub const MOST_NEWTON_WEIGHTS: usize = 2600;
/// A grade pays if it divides the residual by this, and the run ends after so many in a row that do not.
pub const GRADE_PAYS: f64 = 1.15;
pub const MOST_FAILURES: usize = 4;
/// The error that a residual leaves is taken as this many times what the last grade showed for its own.
pub const GAIN_MARGIN: f64 = 1.4;
/// Each sampled grade is this many times wider than the last.
pub const WIDTH_GROWTH: f64 = 1.7;
/// One that is wider by less than this would not repay its factor, so the one before takes all the room.
pub const LEAST_WIDTH_GROWTH: f64 = 1.2;
/// The most weights in one sampled grade, whose dense factor then takes about half a minute.
pub const MOST_SAMPLED: usize = 7000;
/// A sampled grade pays if it divides the residual by this. Otherwise new features are learned.
pub const WIDTH_PAYS: f64 = 2.0;
/// The network that learns features in few coordinates. It is narrow, since a step costs the cube of its weights, and deep enough for a shock.
pub const FEATURE_LAYERS: [usize; 5] = [8; 5];
/// Its points for each coordinate, several times its weights in all.
pub const FEATURE_POINTS: usize = 800;
/// Its training ends after this many steps, or this many checks without gain,
pub const FEATURE_STEPS: usize = 250;
pub const FEATURE_PATIENCE: usize = 5;
/// or at this residual, by which the features have found the fronts.
pub const FEATURE_RESIDUAL: f64 = 2e-3;
/// The bound on the error can be this many times too gloomy, and no estimate goes further below it.
pub const BOUND_SLACK: f64 = 100.0;
/// With a bound above this, the linearised operator does not pin the solution down.
pub const UNDETERMINED: f64 = 0.03;
/// A sampled grade's ridge against the residual that it inherits, and the least, below which rounding outweighs the gain.
pub const RIDGE: [f64; 2] = [1e-10, 2e-15];
/// A change that only the ridge holds leaves a residual of up to this many times the ridge.
pub const RIDGE_RESIDUAL: f64 = 300.0;
