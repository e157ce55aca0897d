package protocol

import (
	"math"

	"treverse/protocol/theory"
)

// maskedFAR returns the chance that another chip passes one of some searches of the kept cells. Those follow
// a make's bias and pattern more closely than other cells do. They are taken to be the share with the largest
// margins, which is cautious where enrolment cannot tell the steadiest apart.
func (c *Config) maskedFAR(d Deployment, budget float64, searches int) float64 {
	k := c.ResponseBits
	// The search may leave the least sure of them free.
	free := min(float64(k-1), math.Log2(budget))
	checked := k - int(free)
	surest := theory.Blocks{N: checked, Count: 1, Share: c.Select * float64(checked) / float64(k)}
	far := surest.FAR(d.Kinship, searches) * math.Exp2(free-math.Floor(free))
	if d.Exhaustive {
		return min(1, far)
	}
	// Or they may all seem equally sure, so that it tries one error, then two, and so on.
	within := theory.Blocks{N: k, Count: 1, Share: c.Select}
	fewer, patterns := 0.0, 1.0
	for ; budget > patterns && within.T < k-1; within.T++ {
		fewer, budget = within.FAR(d.Kinship, searches), budget-patterns
		patterns *= float64(k-within.T) / float64(within.T+1)
	}
	return min(1, max(far, fewer+budget/patterns*(within.FAR(d.Kinship, searches)-fewer)))
}

// maskWeaknesses are those of any protocol whose tokens have a mask.
func maskWeaknesses(c *Config, l Layout) (all weaknesses) {
	all.addIf(l.Cells == 0, Weakness{
		Key:    "select",
		Attack: "read-mask, as a mask can be read from the token, and on this PUF it gives the bits away",
		Remedy: independentBits + ", such as SRAM or adjacent pairs of oscillators",
		Most:   unless(l.Chains <= 1 && !l.nested(), MaxBits),
	})
	all.addIf(c.UnpinnedMask && c.Uses("unpinned_mask"), Weakness{
		Key:    "unpinned_mask",
		Attack: "false-mask, as a false server can have the token hash so few cells that each digest can be cracked",
		Remedy: "pin the mask at the factory",
	})
	return all
}
