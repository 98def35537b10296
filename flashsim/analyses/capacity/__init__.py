"""`flashsim capacity`: the most that any code could store on a modulation."""
