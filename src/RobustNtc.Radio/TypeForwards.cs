using System.Runtime.CompilerServices;

// These were released in this assembly. Forwarding them lets a program built against that release run unchanged.
[assembly: TypeForwardedTo(typeof(RobustNtc.Radio.SendSettings))]
[assembly: TypeForwardedTo(typeof(RobustNtc.Radio.Schemes.Scheme))]
