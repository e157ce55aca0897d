package bch

// published is the table in the paper's appendix, by n and t. It could not decode 511 bits in the chip's memory.
var published = map[[2]int][2]int{
	{255, 19}: {930_093, 2_515_163}, {255, 30}: {680_087, 4_116_796}, {255, 42}: {583_024, 6_102_010},
	{255, 45}: {476_744, 6_582_507}, {255, 47}: {377_220, 6_976_341}, {255, 55}: {294_783, 8_345_992},
	{255, 63}: {115_709, 8_380_790}, {511, 111}: {559_150}, {511, 119}: {408_127},
}

// LongestDecoded is the length of the longest code that the paper could decode on its MSP430.
const LongestDecoded = 255

// Cycles returns what one block takes in software on an MSP430FR5969: the paper's figure
// where it has one, and else that of a model.
func Cycles(n, t int, decoding bool) (cycles int, measured bool) {
	step := 0
	if decoding {
		step = 1
	}
	if cycles := published[[2]int{n, t}][step]; cycles > 0 {
		return cycles, true
	}
	return modelled(n, t)[step], false
}

// modelled is fitted to the paper's table. Its encoder is a shift register of n − k
// stages, clocked k times, and its decoder goes over the block once for each error.
func modelled(n, t int) [2]int {
	k, eachStage := Dimension(n, t), 57
	if n > 255 {
		eachStage = 42
	}
	return [2]int{eachStage * k * (n - k), 557 * n * t}
}

// HashCycles is what one block of BLAKE2s-256 takes the same MSP430, from the paper's table of hashes.
const HashCycles = 106_482
