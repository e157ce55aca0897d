package devices

import (
	"treverse/devices/internal/environment"
	"treverse/internal/setting"
)

// warnOfIdleScale warns of a factor on the aging of a fleet that does not age.
func (f *Fleet) warnOfIdleScale() {
	scale := f.Config.PUF.Scale
	if scale == nil || setting.Or(scale.Aging, 1) == 1 || environment.AsksForAging(&f.Config.Aging) {
		return
	}
	idle := setting.Errorf("puf.scale.aging", "the fleet does not age, so this factor has no effect; add `aging: typical`")
	f.Warnings = append(f.Warnings, idle)
}
