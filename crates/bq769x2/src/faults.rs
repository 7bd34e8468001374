//! The protections and permanent fails by name.

bms_core::named_bits! {
    /// A protection. It ends by itself once its cause is gone, unless it says otherwise.
    Protection {
        Undervoltage = 2, Undervoltage, "undervoltage (CUV)";
        Overvoltage = 3, Overvoltage, "overvoltage (COV)";
        ChargeOvercurrent = 4, ChargeOvercurrent, "charge overcurrent (OCC)";
        Overcurrent = 5, DischargeOvercurrent, "overcurrent (OCD1)";
        SecondOvercurrent = 6, DischargeOvercurrent, "second overcurrent (OCD2)";
        ShortCircuit = 7, ShortCircuit, "short circuit (SCD)";
        ChargeTooCold = 8, Undertemperature, "too cold to charge (UTC)";
        DischargeTooCold = 9, Undertemperature, "too cold to discharge (UTD)";
        DieTooCold = 10, Undertemperature, "die too cold (UTINT)";
        ChargeTooHot = 12, Overtemperature, "too hot to charge (OTC)";
        DischargeTooHot = 13, Overtemperature, "too hot to discharge (OTD)";
        DieTooHot = 14, DieOvertemperature, "die too hot (OTINT)";
        FetTooHot = 15, Overtemperature, "FET too hot (OTF)";
        HostWatchdog = 17, HostTimeout, "silent host (HWDF)";
        PrechargeTimeout = 18, PrechargeTimeout, "precharge time-out, latched (PTO)";
        OvervoltageLatch = 20, Overvoltage, "repeated overvoltage (COVL)";
        OvercurrentLatch = 21, DischargeOvercurrent, "repeated overcurrent, latched (OCDL)";
        ShortCircuitLatch = 22, ShortCircuit, "repeated short circuits, latched (SCDL)";
        SustainedOvercurrent = 23, DischargeOvercurrent, "sustained overcurrent (OCD3)";
    }
}

bms_core::named_bits! {
    /// A permanent fail. Only a full reset ends it, and not even that once it is in OTP.
    PermanentFail {
        Undervoltage = 0, Undervoltage, "severe undervoltage (SUV)";
        Overvoltage = 1, Overvoltage, "severe overvoltage (SOV)";
        ChargeOvercurrent = 2, ChargeOvercurrent, "severe charge current (SOCC)";
        DischargeOvercurrent = 3, DischargeOvercurrent, "severe discharge current (SOCD)";
        CellTooHot = 4, Overtemperature, "cell far too hot (SOT)";
        FetTooHot = 6, Overtemperature, "FET far too hot (SOTF)";
        CopperDeposition = 7, Undervoltage, "cell drained in storage (CUDEP)";
        ChargeFet = 8, Permanent, "charge FET conducts while off (CFETF)";
        DischargeFet = 9, Permanent, "discharge FET conducts while off (DFETF)";
        SecondProtector = 10, External, "another protector drives FUSE (2LVL)";
        ImbalanceAtRest = 11, Permanent, "imbalance at rest (VIMR)";
        ImbalanceUnderCurrent = 12, Permanent, "imbalance under current (VIMA)";
        ShortCircuitLatch = 15, ShortCircuit, "repeated short circuits (SCDL)";
        Otp = 16, Internal, "bad OTP (OTPF)";
        DataRom = 17, Internal, "bad data ROM (DRMF)";
        InstructionRom = 18, Internal, "bad instruction ROM (IRMF)";
        Oscillator = 19, Internal, "slow oscillator (LFOF)";
        Reference = 20, Internal, "references disagree (VREF)";
        AdcMultiplexer = 21, Internal, "ADC multiplexer (VSSF)";
        ComparatorMultiplexer = 22, Internal, "comparator multiplexer (HWMX)";
        Commanded = 23, External, "forced by command (CMDF)";
        Stack = 24, Internal, "stack differs from its cells (TOSF)";
    }
}
